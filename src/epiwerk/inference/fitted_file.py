"""The user's own scenario file, with what was changed for the fit and the draws that it left."""

import datetime as dt
import json
import tomllib
from collections.abc import Iterator, Mapping
from typing import Any

from epiwerk.engines.memory import Floats
from epiwerk.model.description import Study
from epiwerk.model.document import Document
from epiwerk.model.observations import WEEKDAYS
from epiwerk.model.references import used_names
from epiwerk.model.writing import as_toml
from epiwerk.policy.scenario import Scenario, scenario_of

_MOST_NUMBERS = 120_000  # so that the file stays within the size that is read
_IN_A_LINE = 10
KeyPath = tuple[str | int, ...]


def changed_table(study: Study, changes: Mapping[str, Any], days: Any) -> Any:
    """The study's file for tomlkit, with the `changes` written in, and `days` unless that is None."""
    import tomlkit

    table: Any = tomlkit.parse(as_toml(study.key.document))
    if days is not None:
        table["days"] = days
    for change, given in changes.items():
        for path in _places(study, change):
            holder = table
            for step in path[:-1]:
                holder = holder[step] if isinstance(step, int) or step in holder else _added(holder, step)
            holder[path[-1]] = _value(given)
    if changes:  # beta = 0.3 in place of "R0 * gamma" leaves R0 unused, which a file may not
        for unused in set(table.get("parameters", ())) - used_names(study) - set(study.model.parameters):
            del table["parameters"][unused]
    return table


def fitted_scenario(
    study: Study, name: str, until: int, draws: Mapping[str, Floats], changes: Mapping[str, Any], days: Any
) -> Scenario:
    """`name` is the scenario that was fitted, and `days` replaces the file's unless it is None."""
    import tomlkit

    document, table = study.key.document, changed_table(study, changes, days)
    table.pop("fitted", None)
    lines = [
        tomlkit.dumps(table).rstrip(),
        "",
        "[fitted]  # from `epiwerk fit`: `run` takes these joint draws in place of the distributions above",
        f"scenario = {tomlkit.string(name).as_string()}",
        f"until = {study.start + dt.timedelta(days=until) if study.start else until}",
        "",
        "[fitted.draws]",
    ]
    for label, values in draws.items():
        words = [repr(float(f"{value:.7g}")) for value in values[: _MOST_NUMBERS // len(draws)]]
        rows = [", ".join(words[first : first + _IN_A_LINE]) for first in range(0, len(words), _IN_A_LINE)]
        lines += [f"{json.dumps(label, ensure_ascii=False)} = [", *(f"  {row}," for row in rows), "]"]
    return scenario_of(Document.parse("\n".join(lines) + "\n", "fitted.toml", document.folder))


def _added(holder: Any, name: str) -> Any:
    holder[name] = {}
    return holder[name]


def _value(given: Any) -> Any:
    """What --set gave as text becomes a number, date or table where it is one."""
    import tomlkit

    if isinstance(given, str):
        try:
            given = tomllib.loads(f"value = {given}")["value"]
        except ValueError:
            return given
    if not isinstance(given, Mapping):
        return given
    inline = tomlkit.inline_table()
    inline.update(given)
    return inline


def _places(study: Study, change: str) -> Iterator[KeyPath]:
    """Where in the file the input of this name stands, or would stand."""
    for index, observation in enumerate(study.observations):
        if change.startswith(f"{observation.name}.") and change in study.model.parameters:
            part = change.removeprefix(f"{observation.name}.")
            steps = ("weekday", WEEKDAYS.index(part)) if part in WEEKDAYS else tuple(part.split("."))
            yield ("observations", index, *steps)
            return
    for variant in study.variants.values():
        for measure in variant.measures:
            yield from ((*measure.key.path, p) for p in measure.parts if change == f"{measure.name}.{p}")
        own = ("scenarios", variant.name) if study.key.document.data.get("scenarios") else ()
        for prefix, head in (("", ()), (f"{variant.name}.", own)):
            name = change.removeprefix(prefix) if change.startswith(prefix) else ""
            if name in variant.parameters:
                yield (*head, "parameters", name)
            elif name.startswith("initial.") and name.removeprefix("initial.") in study.model.states:
                yield (*head, "initial", name.removeprefix("initial."))
