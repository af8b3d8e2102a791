"""The manual's links and code. docs/contributing.md explains the comments that guide this test."""

import re
import shlex
from pathlib import Path

import pytest
import typer

import epiwerk
from epiwerk.cli import app, main

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
GUIDE = r"<!-- (?P<action>file|append|replace): (?P<name>\S+) -->\n"
BLOCK = rf"^(?:{GUIDE})?```(?P<language>\w*)\n(?P<code>(?s:.*?))^```"
IN_TABLE = r"^\|.*\| `(?P<command>epiwerk [^`]+)` \|$"
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def prose(page):
    return re.sub(BLOCK, "", page.read_text(encoding="utf-8"), flags=re.MULTILINE)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@each_page
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_every_page_and_public_name_is_listed():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in prose(PAGES[0])] == []
    reference = prose(ROOT / "docs" / "python.md")
    assert [name for name in epiwerk.__all__ if not re.search(f"`{name}`|## {name}", reference)] == []


def check_options(words):
    command = typer.main.get_command(app)
    while hasattr(command, "commands"):
        command, words = command.commands[words[0]], words[1:]
    command.make_context("epiwerk", words)


def run_command(words, capsys):
    words, target = (words[:-2], words[-1]) if ">" in words else (words, None)
    capsys.readouterr()
    with pytest.raises(SystemExit) as stop:
        main(words)
    printed = capsys.readouterr()
    assert stop.value.code == 0, (words, printed.err)
    if target:
        Path(target).write_text(printed.out, encoding="utf-8")


@each_page
def test_code_runs(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("webbrowser.open", lambda _: True)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    text, names = page.read_text(encoding="utf-8"), {"epiwerk": epiwerk}
    left_out = " ".join(re.findall(r"<!-- not run: (.*) -->", text)).split()
    for found in re.finditer(f"{BLOCK}|{IN_TABLE}", text, re.MULTILINE):
        code = found["code"] or found["command"]
        if found["action"] == "replace":
            path = Path(found["name"])
            [old] = re.findall(
                rf"^{re.escape(code.split()[0])} = .*\n", path.read_text("utf-8"), re.MULTILINE
            )
            path.write_text(path.read_text("utf-8").replace(old, code), encoding="utf-8")
        elif found["name"]:
            with Path(found["name"]).open(
                "w" if found["action"] == "file" else "a", encoding="utf-8"
            ) as file:
                file.write(code)
        elif found["language"] == "python":
            compiled = compile(code, page.name, "exec")
            if not any(word in code for word in left_out):
                exec(compiled, names)
        elif found["language"] == "sh" or found["command"]:
            for line in re.findall(r"^epiwerk (.*)", code.replace("\\\n", " "), re.MULTILINE):
                words = shlex.split(line, comments=True)
                if any(word in " ".join(words) for word in left_out):
                    check_options(words[: words.index(">")] if ">" in words else words)
                else:
                    run_command(words, capsys)
