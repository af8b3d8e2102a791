"""The page finds its German by the library's English, so a rewording would undo a translation in silence.

Each entry in static/words/ must therefore answer to something: a pattern to a sentence of the results in
sayings.py, and a fixed phrase to those or to a string in the library's source.
"""

import ast
import re
import tomllib
from pathlib import Path

from every_result import cases
from sayings import said, strings

import epiwerk
from epiwerk.web.results import result_json

SOURCE = Path(epiwerk.__file__).parent
UNUSED = """async ([modules, said, written]) => {
  const { patterns, phrase, phrases, setLanguage } = await import("/static/lib/language.js");
  for (const name of modules) await import(`/static/words/${name}`);
  setLanguage("de");
  const unused = new Set([...phrases.keys(), ...patterns.map(([pattern]) => pattern.source)]);
  phrases.get = (english) => (unused.delete(english), english);
  for (const entry of patterns) {
    const [pattern, write] = entry;
    entry[1] = (...groups) => (unused.delete(pattern.source), write(...groups));
  }
  said.forEach(phrase);
  written.forEach((text) => unused.delete(text));
  return [...unused];
}"""
READING = """async (results) => {
  const { overviewOf } = await import("/static/source/source.js");
  const { likelyMeaning } = await import("/static/situation/fitting.js");
  return (await Promise.all(results.map(overviewOf))).map((each) => [likelyMeaning(each), each.regionColumn]);
}"""


def written():
    """The strings of the library's code, models and examples, also by sentence and without their units."""
    texts = set()
    for path in SOURCE.rglob("*.py"):
        nodes = ast.walk(ast.parse(path.read_text("utf-8")))
        texts.update(strings([node.value for node in nodes if isinstance(node, ast.Constant)]))
    for path in SOURCE.rglob("*.toml"):
        texts.update(" ".join(text.split()) for text in strings(tomllib.loads(path.read_text("utf-8"))))
    return texts | {part for text in texts for part in re.split(r"(?<=\.) (?=[A-Z])| \(|\)$", text)}


def test_every_translation_answers_to_something_that_the_library_says(page):
    modules = [path.name for path in sorted((SOURCE / "web/static/words").glob("*.js"))]
    page.goto("/#calculators")
    unused = page.evaluate(UNUSED, [modules, sorted(set(said())), sorted(written())])
    assert not unused, "\n".join(["Reword these in static/words/, or add their case to sayings.py:", *unused])


def test_the_page_reads_from_the_librarys_words_what_a_file_holds(page):
    meanings = {"new_cases": "new", "Inzidenz": "incidence", "cases_7d": "sums", "active_cases": "active"}
    table = cases("AB").select("date", "cases", district="region")
    tables = [table.rename({"cases": name}) for name in meanings]
    page.goto("/#calculators")
    found = page.evaluate(READING, [result_json("", epiwerk.data(each)) for each in tables])
    assert found == [[meaning, "district"] for meaning in meanings.values()]
