"""What a column holds: a count, rate, share or concentration, and of what.

The evidence is heard from the nearest to the farthest: the column's header, the labels that all chosen rows
share (a unit, an indicator, the values of --where), the title, and the file's name. The farther ones speak
only where the header leaves room, since one file holds many quantities. The numbers can overrule the words.
"""

import re
from collections.abc import Sequence

import polars as pl

from epiwerk.core.reading import vocabulary as v
from epiwerk.core.reading.case_dates import date_kind
from epiwerk.core.reading.counts import is_fractional, says_rate
from epiwerk.core.reading.denominators import denominator_of, stated_denominator
from epiwerk.core.reading.header import Table
from epiwerk.core.reading.layout import VALUE, Records
from epiwerk.core.reading.persons import ROWS
from epiwerk.core.reading.surveillance import Form, Quantity, Subject

# The first that fits wins: "Todesfälle" are no cases, and "positive tests" are not all tests.
SUBJECTS: dict[Subject, v.Meaning] = {
    "deaths": v.Meaning(
        "dead died tote morts? morti deces dc decessi muertes obitos mortes mortality mortalitaet "
        "umrti umrtia umrli zgony zmarli døde dødsfald dødsfall avlidna doda kuolleet kuolemat surmad "
        "decese halalozas elhunytak vefat olum kematian meninggal muertos doden smrti",
        r"death deceas decedut todes\w* storben sterbe\w* fatalit falleci defunc obito mortalid "
        "overled overlijd sterfte "
        "死亡 смерт умерл demo_r_mw demo_mmonth",  # Eurostat's tables say so only by their codes
    ),
    "recoveries": v.Meaning("rec cured gueris", "recover genes geheilt guarit recuperad"),
    "admissions": v.Meaning(
        "ingressi ingresos hosp internacoes",
        r"admission admitted aufnahme hospitali[sz]\w*(?:\sfaelle)? opname",
    ),
    "consultations": v.Meaning("visits? consultas", "consultation konsultation arztbesuch attendance"),
    "doses": v.Meaning("doses dosen dosis dosi", "impfungen vaccinations"),
    "detections": v.Meaning(
        r"detections? positive_(?:tests?|specimens?|samples?|proben) "
        r"(?:tests?|specimens?)_(?:all_)?pos(?:iti\w+)?",
        "nachweis",
    ),
    "cases": v.Meaning(
        "cas casi casos contagios gevallen conf pos positi(?:ves?|fs?|vi) onsets? notifications?",
        r"case faelle fall\b fallzahl confirm infect infekt infiz erkrank",
    ),
    "tests": v.Meaning("tests tested getestet tamponi specimens testungen pruebas testes proben"),
}
_SHARE = v.Meaning(
    "share pct perc prop proportion fraction pourcentage porcentaje",
    "percent prozent anteil quote positivity positivenrate positive_rate test_positive_rate positivite",
)
_SEWAGE = v.Meaning(
    "ww eaux_usees aguas_residuales acque_reflue",
    "waste_water sewage sewer abwasser rioolwater esgoto spildevand avlopp",
)
_PERCENT = v.Meaning("pct perc pc pourcentage porcentaje", "percent prozent")
_UNIT = v.Meaning("units? einheit unite unidad unita eenheid measure metric")
_DISEASE = v.Meaning(
    "flu rsv ili ari are sari mpox tb hiv corona",
    "covid sars_co_v influenza grippe measles masern mumps norovirus cholera dengue pertussis keuchhusten "
    "ebola malaria zika chikungunya hepatitis salmonell tuberculos monkeypox",
)
_ALL_CAUSES = v.Meaning("all_causes? alle_todesursachen toutes_causes todas_las_causas")
_NAMES_DISEASE = v.Meaning("disease krankheit erkrankung pathogen erreger maladie enfermedad malattia")
# Words that say how much or when, but not of what.
_EMPTY = v.Meaning(
    r"\d+ k p t d of the per pro je in number num no nr days? tagen? week weighted unweighted total gesamt "
    r"rates? incidence inzidenz inc cum\w* kum\w* reported adjusted all_causes? "
    "observed obs beobachtet rounded rnd"
)
_OF_CASES = v.Meaning(
    "caso casus line_list status outcome disease",
    "linelist casos liste outbreak ausbruch patient paciente symptom sintom diagnos classif clasif "
    "notif positiv 病例 患者 陽性",
)
_PLAIN = v.Meaning(r"of the per in no nr num rows days? week reported confirmed positivity rates? percent")
_SAID = v.GENERIC, v.NEW, v.CUMULATIVE, v.SUMMED, v.COUNT, v.INCIDENCE, _PLAIN
_MOST_LABELS = 30


def find_quantity(records: Records, column: str, rows: pl.DataFrame) -> Quantity:
    """`rows` are the chosen ones, with the column's numbers as `VALUE`."""
    values, table = rows[VALUE], records.table
    shared = _shared_labels(records, rows)
    units = [cell for name, cell in shared.items() if name in _UNIT]
    generic = v.GENERIC.is_all_of(column)
    said = " ".join([records.context if generic else column, *units])
    told = [cell for name, cell in shared.items() if name in v.INDICATOR or name in _UNIT]
    around = [*told, f"{table.grid.sheet} {table.title}", str(table.grid.file)]
    if generic:  # any label may name the quantity of a long table, under whatever header
        around[len(told) : len(told)] = [cell for name, cell in shared.items() if not v.names_place(name)]

    form = _form(said, values)
    if generic and form in ("count", "measurement"):
        # A file called "incidence" or "positivity" may well hold whole counts.
        hints = around if is_fractional(values) else around[:-2]
        named = ((text, _form(text, values)) for text in hints if _names_form(text))
        said, form = next(named, (said, form))
    is_sewage = any(re.split(r"[/\\]", text)[-1] in _SEWAGE for text in around[-2:])
    if is_sewage and generic and form in ("count", "measurement") and not any(map(subject_of, around)):
        form = "concentration"
    per = None
    if form == "share":
        per = _scale_of_share(said, values)
    elif form in ("rate", "measurement") or column in v.INCIDENCE:
        if form != "count" and (per := stated_denominator(said)):
            form = "rate"
        elif (form != "measurement" or column in v.RATE) and (per := denominator_of(records, column)):
            form = "share" if per == 100 else "rate"
        elif form == "rate" and "inzidenz" in v.words(said):  # by convention
            per = 100_000

    disease = _disease(column, shared, around)
    subject = subject_of(column)
    if subject is None and (generic or column == disease or _leaves_room(column)):
        subject = next(filter(None, map(_only_subject, [*around[:-2], table.grid.sheet, *around[-2:]])), None)
        implied = said in v.INCIDENCE or any(name in _NAMES_DISEASE for name in shared)
        if subject is None and implied and form in ("count", "rate"):
            subject = "cases"
    if form == "share" and "positiv" in v.words(said):
        subject = "detections"
    if subject is None and records.is_list:
        subject = _listed(table, [records.context, *around[-2:]] if column == ROWS else [])
    return Quantity(form, subject if form != "concentration" else None, per, disease)


def subject_of(header: str) -> Subject | None:
    return next((subject for subject, meaning in SUBJECTS.items() if header in meaning), None)


def says_more(text: str) -> bool:
    """Whether a name tells more than its subject: `new_cases` does not, but `Cases_Guinea` does."""
    words = v.words(text).split()
    return any(not subject_of(word) and not any(word in meaning for meaning in _SAID) for word in words)


def _only_subject(text: str) -> Subject | None:
    """A title or file's name that speaks of "cases and deaths" does not tell which of them a column holds."""
    first = subject_of(text)
    return None if first is None or subject_of(SUBJECTS[first].removed_from(text)) else first


def _listed(table: Table, titles: Sequence[str]) -> Subject | None:
    """What a list's rows are, by the date that counts them, the title or the file's own name.

    Its folder may be called anything. Ages and sexes alone do not tell cases from deaths or vaccinations.
    """
    names = [re.split(r"[/\\]", title)[-1] for title in titles]
    said = [subject for subject in map(_only_subject, names) if subject not in (None, "recoveries")]
    if "deaths" in said:
        return "deaths"
    if said and said[0] in ("admissions", "doses", "consultations"):
        return said[0]
    if any(name in _OF_CASES or name in SUBJECTS["cases"] for name in (*names, *table.names)):
        return "cases"
    is_understood = any(date_kind(name) != "other" for name in table.names if table.kinds[name] == "date")
    return "cases" if is_understood or not titles else None


def _leaves_room(header: str) -> bool:
    """Whether the header has no word of its own on what is counted, as in "weekly total" or "ILI rate"."""
    rest = re.sub(r"total\b", " ", v.words(header))
    for meaning in (v.GENERIC, v.NEW, _EMPTY, _PERCENT):
        rest = meaning.removed_from(rest)
    return all(word in _DISEASE for word in rest.split())


def _names_form(text: str) -> bool:
    return text in v.CONCENTRATION or text in _SHARE or text in v.INCIDENCE or bool(stated_denominator(text))


def _form(said: str, values: pl.Series) -> Form:
    if said in v.CONCENTRATION:
        return "concentration"
    if said in _SHARE:
        return "share"
    if stated_denominator(said):
        return "rate"
    if not says_rate(said, values):
        return "count"
    return "rate" if said in v.INCIDENCE else "measurement"


def _scale_of_share(said: str, values: pl.Series) -> float | None:
    """100 for percent, 1 for a fraction. A short series below 1 may be either."""
    low, high = pl.select(pl.lit(values).min().alias("low"), pl.lit(values).max()).row(0)
    if low is None or low < 0:
        return None
    if said in _PERCENT or 1 < high <= 100:
        return 100
    return 1 if high <= 1 and said in v.Meaning("prop proportion fraction share", "anteil") else None


def _shared_labels(records: Records, rows: pl.DataFrame) -> dict[str, str]:
    """The labels that are the same in all chosen rows."""
    names = [name for name in records.labels if name in rows.columns][:_MOST_LABELS]
    if not names or rows.is_empty():
        return {}
    first, last = rows.select(names).row(0), rows.select(names).row(-1)
    return {
        name: cell.strip()
        for name, cell, other in zip(names, first, last, strict=True)
        if isinstance(cell, str) and cell == other and (rows[name] == cell).all()
    }


def _disease(column: str, shared: dict[str, str], around: Sequence[str]) -> str:
    named = [cell for name, cell in shared.items() if name in _NAMES_DISEASE and cell not in v.TOTAL]
    named += [cell for name, cell in shared.items() if cell in _DISEASE and not v.names_place(name)]
    if named:
        return named[0]
    for text in (column, *around):
        if text in _ALL_CAUSES:  # a disease beside that is the period or the comparison
            break
        for word in re.findall(r"(?i)covid-?19|sars-?cov-?2|[^\W_]+", text):
            # A stem must open a part of the word, as in "Masernfälle" or "COVID19BE", not lie inside it.
            opens = word in _DISEASE and (text == column or _DISEASE.opens_a_word_of(word))
            if opens and word != "are":
                return str(word)
    return ""
