"""Findings for readers who have no command line. What they say about flags goes to the part on repeating.

This works on finished text in any language, since flags and `commands` are the same in all.
"""

import re

from epiwerk.core.errors import FLAG
from epiwerk.core.text.messages import message, translated
from epiwerk.core.text.phrases import quoted

_TECHNICAL = re.compile(rf"{FLAG.pattern}|`[^`]+`")
# A full stop after a day's number or a single letter, as in German dates and abbreviations, ends nothing.
_CLAUSE_END = re.compile(r"(?:(?<!\s\w)(?<!\s\d\d)\.|\.(?= --)|[?!;:])\s+")
_OPENS_WITH_FLAG = re.compile(rf"(?<=\.) {FLAG.pattern}[^.]*\.(?= )")  # a sentence of advice amid others
_SETTINGS = {
    "--death-delay": message("setting.death_delay", "time to death"),
    "--disease": message("setting.disease", "disease"),
    "--exclude-years": message("setting.exclude_years", "years left out"),
    "--ifr": message("setting.ifr", "infection fatality ratio"),
    "--max-delay": message("setting.max_delay", "longest delay"),
    "--population": message("setting.population", "population"),
    "--r0": "R0",
    "--serial-interval": message("setting.serial_interval", "serial interval"),
    "--window": message("setting.window", "window"),
}


def is_technical(text: str) -> bool:
    return bool(_TECHNICAL.search(text))


def opens_technically(text: str) -> bool:
    return is_technical(_CLAUSE_END.split(text, maxsplit=1)[0])


def plain(text: str) -> str:
    """The text without its closing advice on options, and with words for the flags that remain.

    The first clause always stays, and so does any that states a figure before its flag.
    """
    if not is_technical(text):
        return text
    text = _OPENS_WITH_FLAG.sub("", text)
    for end in reversed(list(_CLAUSE_END.finditer(text))):
        found = _TECHNICAL.search(clause := text[end.end() :])
        if not found or re.search(r"(?<![^\W\d])\d", clause[: found.start()]):
            break
        text = text[: end.start()] + (end[0][0] if end[0][0] in "?!" else ".")
    return _TECHNICAL.sub(_in_words, text)


def _in_words(found: re.Match[str]) -> str:
    words = _SETTINGS.get(found[0]) or FLAG.sub(
        lambda flag: flag[0][2:].replace("-", " "), found[0].strip("`")
    )
    return translated(quoted(words))
