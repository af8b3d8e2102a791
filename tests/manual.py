"""Runs the code of the manual's pages, and writes what it gives back into them: `make pictures`.

docs/contributing.md explains the comments that guide this.
"""

import contextlib
import io
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from unittest.mock import patch

import typer
from browsers import BROWSERS

import epiwerk
from epiwerk import report
from epiwerk.cli import app, main
from epiwerk.cli.output import Output
from epiwerk.core.text.catalogues import in_language
from epiwerk.core.text.glossary import TERMS
from epiwerk.core.text.messages import translated
from epiwerk.report.display import display

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
GUIDE = r"<!-- (?P<action>file|append|replace): (?P<name>\S+) -->\n"
BLOCK = rf"^(?:{GUIDE})?```(?P<language>\w*)\n(?P<code>(?s:.*?))^```"
IN_TABLE = r"^\|.*\| `(?P<command>epiwerk [^`]+)` \|$"
SHOWN = r"^<!-- shows: (?P<shows>.*) -->\n(?s:.*?)^<!-- end -->"
_ROWS, _COLUMNS = 8, 8


class Page:
    """`text` is the page as its code would have it now, and `charts` has those that it shows, by path."""

    def __init__(self, path, folder):
        self.path, self.charts, self._results, self._names = path, {}, [], {"epiwerk": epiwerk}
        text = path.read_text(encoding="utf-8")
        self._left_out = " ".join(re.findall(r"<!-- not run: (.*) -->", text)).split()
        shutil.copytree(DOCS / "examples", folder, dirs_exist_ok=True)
        printing = Output._print

        def keep(output, result):
            self._results.append(result)
            printing(output, result)

        with (
            contextlib.chdir(folder),
            patch("webbrowser.open", lambda _: True),
            patch("tempfile.tempdir", str(folder)),
            patch.object(Output, "_print", keep),
        ):
            self.text = re.sub(f"{SHOWN}|{BLOCK}|{IN_TABLE}", self._step, text, flags=re.MULTILINE)

    def _step(self, found):
        code = found["code"] or found["command"]
        if found["shows"]:
            return (
                f"<!-- shows: {found['shows']} -->\n\n{self._shown(*found['shows'].split())}\n\n<!-- end -->"
            )
        if found["name"]:
            _edit(Path(found["name"]), found["action"], code)
        elif found["language"] == "python":
            compiled = compile(code, self.path.name, "exec")
            if not any(word in code for word in self._left_out):
                exec(compiled, self._names)
        elif found["language"] == "sh" or found["command"]:
            for line in re.findall(r"^epiwerk (.*)", code.replace("\\\n", " "), re.MULTILINE):
                words = shlex.split(line, comments=True)
                words, target = (words[:-2], words[-1]) if ">" in words else (words, None)
                if any(word in line for word in self._left_out):
                    _check_options(words)
                else:
                    _run(words, target)
        return found[0]

    def _shown(self, kind, name=None, file=None):
        if kind == "glossary":
            return _glossary(name)
        result = self._results[-1]
        if kind == "answers":
            texts = [finding.text for finding in result.findings if finding.level != "note"]
            return "\n>\n".join(f"> {_escaped(text)}" for text in texts[: name and int(name)])
        if kind == "table":
            strips = display(result, name).strips[:_COLUMNS]
            rows = list(zip(*([strip.head, *strip.cells] for strip in strips), strict=True))
            rows = rows if len(rows) <= _ROWS + 3 else [*rows[: _ROWS + 1], ["…"] * len(strips)]
            return _table(rows, ["---:" if strip.numeric else "---" for strip in strips])
        picture = DOCS / "pictures" / f"{file}.png"
        self.charts[picture] = chart = result.charts[name]
        up = "../" * (len(self.path.relative_to(ROOT).parts) - 1)
        link = (up + picture.relative_to(ROOT).as_posix()).replace("../docs/", "", 1)
        return f"![{_escaped(chart.title)}]({link})"


def _edit(path, action, code):
    old = "" if action == "file" else path.read_text("utf-8")
    if action == "replace":
        [line] = re.findall(rf"^{re.escape(code.split()[0])} = .*\n", old, re.MULTILINE)
        path.write_text(old.replace(line, code), encoding="utf-8")
    else:
        path.write_text(old + code, encoding="utf-8")


def _check_options(words):
    command = typer.main.get_command(app)
    while hasattr(command, "commands"):
        command, words = command.commands[words[0]], words[1:]
    command.make_context("epiwerk", words)


def _run(words, target):
    printed, said, code = io.TextIOWrapper(io.BytesIO(), "utf-8"), io.StringIO(), None
    with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(said):
        try:
            main(words)
        except SystemExit as end:
            code = end.code
    assert code == 0, (words, said.getvalue())
    if target:
        Path(target).write_bytes(printed.detach().getvalue())


def _escaped(text):
    return re.sub(r"[|*\[\]<]", r"\\\g<0>", text)


def _table(rows, alignments):
    head, *body = (f"| {' | '.join(map(_escaped, row))} |" for row in rows)
    return "\n".join([head, f"|{'|'.join(alignments)}|", *body])


def _glossary(language):
    other = "de" if language == "en" else "en"
    entries = []
    for term in TERMS.values():
        with in_language(other):
            abroad = translated(term.name)
        with in_language(language):
            name, also, meaning = map(translated, term)
        label = {"en": "German", "de": "englisch"}[language]
        entries.append(f"## {name}\n\n{meaning}\n\n*{also + '; ' if also else ''}{label}: {abroad}*")
    umlauts = str.maketrans("äöü", "aou")
    return "\n\n".join(sorted(entries, key=lambda entry: entry.casefold().translate(umlauts)))


def remake(path):
    with tempfile.TemporaryDirectory() as folder:
        page = Page(path, folder)
    path.write_text(page.text, encoding="utf-8")
    for picture, chart in page.charts.items():
        picture.write_bytes(report.as_image(chart, "png", ""))


def photograph_the_page():
    from playwright.sync_api import sync_playwright

    command = [sys.executable, "-m", "epiwerk", "serve", "--port", "0", "--no-open"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server, sync_playwright() as driver:
        try:
            browser = driver.chromium.launch(executable_path=next(filter(None, map(shutil.which, BROWSERS))))
            tab = browser.new_page(locale="en-GB", viewport={"width": 1280, "height": 900})
            tab.goto(server.stdout.readline().split()[-1] + "#scenarios")
            tab.locator("main .mark-line").first.wait_for(state="attached", timeout=120_000)
            tab.wait_for_load_state("networkidle")
            tab.screenshot(path=DOCS / "web.png")
        finally:
            server.terminate()


if __name__ == "__main__":
    for each in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        if re.search(SHOWN, each.read_text(encoding="utf-8"), re.MULTILINE):
            remake(each)
            print(each.relative_to(ROOT))
    if not sys.argv[1:]:
        photograph_the_page()
