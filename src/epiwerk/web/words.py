"""The languages that the page can choose, and its own words in one of them."""

from typing import Any

from epiwerk.core.text.catalogues import ENGLISH, catalogue, current_language, languages
from epiwerk.core.text.glossary import TERMS
from epiwerk.core.text.messages import translated

_PLURAL_COUNTS = 200  # beyond 100, gettext's rules go by the last two digits


def translated_json(part: Any) -> Any:
    """Lists and dicts with each message among their values in the current language."""
    if isinstance(part, dict):
        return {key: translated_json(each) for key, each in part.items()}
    return [translated_json(each) for each in part] if isinstance(part, list) else translated(part)


def languages_json(preferred: str | None) -> dict[str, Any]:
    from babel import Locale

    return {
        "languages": [{"code": code, "name": Locale.parse(code).display_name} for code in languages()],
        "preferred": preferred,
    }


def words_json() -> dict[str, Any]:
    """English has no `messages`, since they stand in the page's source."""
    language = current_language()
    words = catalogue(language)
    templates = words.templates if words else {}
    return {
        "language": language,
        "locale": "en-GB" if language == ENGLISH else language.replace("_", "-"),
        "messages": {
            code: [english, *forms]
            for (code, english), forms in templates.items()
            if code.startswith("page.")
        },
        "glossary": translated_json({key: term._asdict() for key, term in TERMS.items()}),
        "plural_forms": [words.plural_form(n) for n in range(_PLURAL_COUNTS)] if words else [],
    }
