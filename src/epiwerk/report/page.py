"""A result as HTML: the report, which is one file that needs no network, and the view in a notebook."""

from __future__ import annotations

import base64
import datetime as dt
from functools import cache
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from epiwerk import __version__
from epiwerk.core.errors import FLAG, in_python
from epiwerk.core.result import Result
from epiwerk.core.text.messages import message, translated
from epiwerk.core.text.phrases import long_date
from epiwerk.report.display import brief_tables, display, in_its_language
from epiwerk.report.images import draw, strict_spec
from epiwerk.report.layout import layout_of
from epiwerk.report.naming import headline, source_line
from epiwerk.report.wording import plain

if TYPE_CHECKING:
    import jinja2

_TEMPLATES = Path(__file__).with_name("templates")
FITTING_SCRIPT = _TEMPLATES / "fitting.js"  # the web page loads it too
_in_template = message  # whose literals are extracted from the templates


@in_its_language
def as_html(result: Result, *, details: bool = True) -> str:
    """The report, or without `details` its first page. Its policy allows its two scripts and no request."""
    page = layout_of(result)
    specs = [strict_spec(chart) for chart in (page.chart, *(page.charts if details else ())) if chart]
    drawing = FITTING_SCRIPT.read_text("utf-8") + (_TEMPLATES / "charts.js").read_text("utf-8")
    scripts = [vega_bundle(), drawing] if specs else []
    made = message("report.made", "Report of {day}", day=long_date(dt.date.today()))
    until = result.brief.until and message(
        "report.until", "Data up to {day}", day=long_date(result.brief.until)
    )
    return _render(
        "report.html",
        result,
        page=page,
        details=details,
        headline=headline(result),
        byline=[translated(text) for text in (result.brief.author, until, made) if text],
        source=source_line(result),
        specs=specs,
        still=_data_address(specs[0]) if specs else "",  # mail programs preview a file without its scripts
        scripts=scripts,
        allowed=" ".join([*map(_fingerprint, scripts), "'unsafe-eval'"]) if scripts else "'none'",
        version=__version__,
    )


@in_its_language
def as_notebook_html(result: Result) -> str:
    """What the terminal shows and the main chart, with no script, so that it survives in a saved notebook."""
    chart = next(iter(result.charts.values()), None)
    still = _data_address(strict_spec(chart)) if chart else ""
    tables = [display(result, name) for name in brief_tables(result)]
    keywords = translated(in_python(finding.text for finding in result.findings))
    return _render("notebook.html", result, tables=tables, chart=chart, still=still, keywords=keywords)


def _render(template: str, result: Result, **values: Any) -> str:
    findings = {
        f"{level}s": [finding.text for finding in result.findings if finding.level == level]
        for level in ("answer", "warning", "note")
    }
    html = _environment().get_template(template).render(result=result, **findings, **values)
    return html.encode(errors="replace").decode()  # a file's name may hold bytes that are not text


@cache
def _environment() -> jinja2.Environment:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters |= {"flags": _whole_flags, "plain": plain}
    environment.globals["message"] = lambda *texts, **values: translated(_in_template(*texts, **values))
    return environment


def _whole_flags(text: str) -> str:
    """The text, escaped for HTML, with its flags marked so that no line breaks after their dashes."""
    return FLAG.sub(r'<code class="short">\g<0></code>', escape(text))


@cache
def vega_bundle() -> str:
    import vl_convert

    return vl_convert.javascript_bundle()  # type: ignore[call-arg,unused-ignore]


def _fingerprint(script: str) -> str:
    import hashlib

    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"


def _data_address(spec: dict[str, Any]) -> str:
    return "data:image/png;base64," + base64.b64encode(draw(spec, "png")).decode()
