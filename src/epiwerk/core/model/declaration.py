"""From a `[model]` table, a model file or a built-in name to a checked `Model`."""

from collections.abc import Collection, Iterable, Mapping
from itertools import chain, count
from pathlib import Path
from typing import Any

from epiwerk.core.errors import InputError, suggest
from epiwerk.core.model.description import Auxiliary, Capacity, Flow, Model
from epiwerk.core.model.document import Document, Key
from epiwerk.core.model.hosts import read_hosts, with_hosts, with_reservoirs
from epiwerk.core.model.names import check_name
from epiwerk.core.model.quantities import Quantities
from epiwerk.core.model.schema import ModelTable, check_format
from epiwerk.core.model.stays import read_flows, read_infectiousness
from epiwerk.core.model.syntax import NAME
from epiwerk.core.text import nouns
from epiwerk.core.text.messages import bundled, joined, message
from epiwerk.core.text.phrases import shorten

BUILT_IN = Path(__file__).parent / "builtin"


def built_in_models() -> list[str]:
    return sorted(path.stem for path in BUILT_IN.glob("*.toml"))


def read_model(given: Any, key: Key, quantities: Quantities) -> Model:
    if isinstance(given, Mapping):
        return _declare(given, key, quantities)
    if not isinstance(given, str):
        remedy = message(
            "model.not_a_model.remedy",
            'Give a built-in name such as "seir", a model file\'s path, or a [model] table.',
        )
        raise key.error(
            message("model.not_a_model", "{value} is not a model.", value=shorten(repr(given))), remedy
        )
    if given.lower() in built_in_models():
        text = (BUILT_IN / f"{given.lower()}.toml").read_text(encoding="utf-8")
        document = Document.parse(
            text, message("model.built_in", "built-in model {name}", name=given.lower()), None
        )
    elif NAME.fullmatch(given):
        remedy = joined(
            suggest(given, built_in_models(), nouns.MODELS),
            message("model.no_model.remedy", "A model file's name ends in .toml."),
        )
        raise key.error(
            message("model.no_model", "There is no built-in model '{name}'.", name=shorten(given)), remedy
        )
    else:
        document = Document.read(key.file(given))
    root = Key(document)
    check_format(root)
    if isinstance(document.data.get("model"), str):
        raise key.error(
            message("model.only_names_model", "'{name}' only names another model.", name=shorten(given)),
            message("model.only_names_model.remedy", "Name that model here instead."),
        )
    if "model" in document.data:
        return _declare(document.data["model"], root / "model", quantities)
    return _declare({name: v for name, v in document.data.items() if name != "format"}, root, quantities)


def unused_name(name: str, taken: Collection[str], joint: str = " ") -> str:
    """The name, with a number if it is taken."""
    return next(n for n in chain([name], (f"{name}{joint}{k}" for k in count(2))) if n not in taken)


def _declare(given: Any, key: Key, quantities: Quantities) -> Model:
    table = ModelTable.check(given, key)
    ends = {end for flow in table.flows.values() for end in (flow.source, flow.target)}
    unlisted = (n for n in dict.fromkeys(table.reservoirs) if n in ends and n not in table.compartments)
    table.compartments = [*table.compartments, *unlisted]
    _check_names(table, key)
    for index, name in enumerate(table.reservoirs):
        (key / "reservoirs" / index).require(name, [*table.compartments, *table.auxiliary], "state")
    for group in ("susceptible", "infected", "dead"):
        for index, name in enumerate(getattr(table, group) or ()):
            (key / group / index).require(name, table.compartments, "compartment")
    for name in table.susceptible or ():
        if name in table.infected:
            raise _in_two_groups(name, key / "infected")
    for name, flow in table.flows.items():
        at = key / "flows" / name
        for end, side in ((flow.source, "from"), (flow.target, "to")):
            if end is not None:
                (at / side).require(end, table.compartments, "compartment")
        if flow.source == flow.target:
            raise at.error(
                message("model.idle_flow", "The flow '{name}' moves nobody.", name=name),
                message("model.idle_flow.remedy", "Give it a 'from', a different 'to', or both."),
            )
    for name in table.counts or ():
        (key / "counts").require(name, [*table.parameters, *table.auxiliary], "parameter")
    _check_parts(table, key)
    hosts = read_hosts(table, key)
    flows, stays = read_flows(table, key, quantities)
    infected = tuple(dict.fromkeys(table.infected))
    model = Model(
        title=bundled(table.title),
        compartments=tuple(table.compartments),
        susceptible=tuple(dict.fromkeys(table.susceptible or _susceptible(table, flows))),
        infected=infected,
        dead=tuple(dict.fromkeys(table.dead)),
        parameters={n: quantities.parameter(v, key / "parameters" / n) for n, v in table.parameters.items()},
        definitions={n: quantities.formula(v, key / "define" / n) for n, v in table.define.items()},
        auxiliary={
            name: Auxiliary(
                quantities.amount(state.initial, key / "auxiliary" / name / "initial"),
                quantities.formula(state.change, key / "auxiliary" / name / "change"),
            )
            for name, state in table.auxiliary.items()
        },
        flows=flows,
        stays=stays,
        infectiousness=read_infectiousness(table, stays, key / "infectiousness"),
        capacity=_capacity(table, key / "capacity", quantities),
        labels={name: bundled(label) for name, label in table.labels.items()},
        counts=tuple(table.counts or ()),
        counts_stated=table.counts is not None,
        susceptible_stated=bool(table.susceptible),
        levels={name: {x: tuple(own) for x, own in each.items()} for name, each in table.levels.items()},
        variants={name: tuple(own) for name, own in table.variants.items()},
        key=key,
    )
    return with_hosts(with_reservoirs(model, tuple(dict.fromkeys(table.reservoirs))), hosts, quantities)


def _check_names(table: ModelTable, key: Key) -> None:
    taken: dict[str, str] = {}
    for index, name in enumerate(table.compartments):
        check_name(name, key / "compartments" / index, taken)
        taken[name] = "compartment"
    for section in ("auxiliary", "define"):
        for name in getattr(table, section):
            check_name(name, key / section / name, taken)
            taken[name] = section
    for name in table.parameters:
        check_name(name, key / "parameters" / name, taken)
    for name in table.flows:  # a flow may be named like its parameter, as in waning = "waning * R"
        check_name(name, key / "flows" / name, taken, in_expressions=False)


def _check_parts(table: ModelTable, key: Key) -> None:
    """The levels and variants that a model spells out in compartments of their own."""
    axes = [(key / "levels" / name, each, table.compartments) for name, each in table.levels.items()]
    for at, parts, known in (*axes, (key / "variants", table.variants, [*table.infected, *table.reservoirs])):
        claimed: set[str] = set()
        for label, own in parts.items():
            check_name(label, at / label, {}, in_expressions=False)
            if not own:
                raise (at / label).error(
                    message("model.empty_part", "'{name}' has no compartments.", name=label),
                    message("model.empty_part.remedy", "List them, or leave it out."),
                )
            for index, name in enumerate(own):
                (at / label / index).require(name, known, "compartment")
                if name in claimed:
                    raise _in_two_groups(name, at / label / index)
                claimed.add(name)


def _in_two_groups(name: str, key: Key) -> InputError:
    return key.error(
        message("model.two_groups", "'{name}' is in two groups.", name=name),
        message("model.two_groups.remedy", "List it in one of them only."),
    )


def _capacity(table: ModelTable, key: Key, quantities: Quantities) -> Capacity | None:
    if table.capacity is None:
        return None
    for index, name in enumerate(table.capacity.deaths):
        (key / "deaths" / index).require(name, table.flows, "flow")
    load = quantities.formula(table.capacity.load, key / "load")
    limit = quantities.formula(table.capacity.limit, key / "limit")
    return Capacity(load, limit, tuple(dict.fromkeys(table.capacity.deaths)))


def _susceptible(table: ModelTable, flows: Mapping[str, Flow]) -> list[str]:
    """The compartments that infection drains, except those downstream of another, like the vaccinated."""
    sources = {flow.source for flow in flows.values() if flow.target in table.infected}
    levels = [own for each in table.levels.values() for own in each.values()]
    within = [f for f in flows.values() if all((f.source in own) == (f.target in own) for own in levels)]
    found: list[str] = []
    reached: set[str] = set()
    for name in table.compartments:
        if name in sources and name not in table.infected and name not in reached:
            found.append(name)
            reached |= downstream(name, within)
    return found or table.compartments[:1]


def downstream(compartment: str, flows: Iterable[Flow]) -> set[str]:
    """A compartment, and all that people can reach from it."""
    onward: dict[str | None, list[str]] = {}
    for flow in flows:
        if flow.target is not None:
            onward.setdefault(flow.source, []).append(flow.target)
    reached, frontier = {compartment}, [compartment]
    while frontier:
        new = set(onward.get(frontier.pop(), ())) - reached
        reached |= new
        frontier += new
    return reached
