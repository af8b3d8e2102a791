"""The tables `[ages]` and `[regions]`: how a file divides its population, before any data file is read."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from epiwerk.core.model.description import Ages, ByStratum, Mobility, Model, StrataSpec, Study
from epiwerk.core.model.document import Key, write
from epiwerk.core.model.faults import one_to
from epiwerk.core.model.names import check_name
from epiwerk.core.model.quantities import read_formula, read_number
from epiwerk.core.model.schema import AgesTable, MobilityTable, RegionsTable, StudyTable
from epiwerk.core.model.stratified_values import (
    TableFile,
    names_file,
    read_by_stratum,
    read_labels,
    read_table_file,
)
from epiwerk.core.text.messages import message
from epiwerk.core.text.phrases import listed, shorten

MOST_AGES = 128
MOST_STRATA = 250_000
MOST_SETTINGS = 20
_OWN_KEYS = {
    "commuting": {"commuters", "columns", "time_away"},
    "gravity": {"positions", "map", "share", "power", "nearest"},
    "neighbours": {"pairs", "columns", "map", "share"},
}


def read_strata_spec(table: StudyTable, root: Key) -> StrataSpec | None:
    if table.ages is None and table.regions is None:
        if table.r0 is not None:
            remedy = message(
                "model.r0_without_strata.remedy",
                'Without them, write it into a rate, as in beta = "2.5 * gamma" for SIR.',
            )
            raise (root / "r0").error(
                message("model.r0_without_strata", "'r0' scales the contacts between [ages] or [regions]."),
                remedy,
            )
        return None
    ages = None if table.ages is None else _ages(AgesTable.check(table.ages, root / "ages"), root / "ages")
    regions = mobility = None
    if table.regions is not None:
        key = root / "regions"
        entry = RegionsTable.check(table.regions, key)
        regions = read_by_stratum(entry.population, key / "population", "region")
        mobility = _mobility(entry.mobility, key / "mobility") if entry.mobility else None
    elif ages and not ages.population:
        raise ages.key.error(
            message("model.ages_population", "The ages need a 'population'."),
            write('population = { "0-59" = 7e5, "60+" = 3e5 }'),
        )
    population = None if table.population is None else read_number(table.population, root / "population")
    r0 = None if table.r0 is None else read_r0(table.r0, root)
    return StrataSpec(ages, regions, mobility, population, r0)


def read_r0(given: Any, holder: Key) -> float:
    if not (r0 := read_number(given, holder / "r0")) > 0:
        raise (holder / "r0").error(
            message("model.r0_range", "Cannot scale to an R0 of {r0:g}.", r0=r0),
            message("model.r0_range.remedy", "Give a number above 0."),
        )
    return r0


def _ages(table: AgesTable, key: Key) -> Ages:
    at, contacts = key / "contacts", {}
    if isinstance(table.contacts, Mapping) and not names_file(table.contacts):
        if not 0 < len(table.contacts) <= MOST_SETTINGS:
            raise at.error(
                message("model.contact_settings", "There are {n} settings.", n=len(table.contacts)),
                one_to(MOST_SETTINGS),
            )
        contacts = {f"contacts_{name}": _matrix(given, at / name) for name, given in table.contacts.items()}
    elif table.contacts is not None:
        contacts = {"contacts": _matrix(table.contacts, at)}
    groups = None if table.groups is None else read_labels(table.groups, key / "groups")
    population, life_expectancy = (
        None if given is None else read_by_stratum(given, key / name, "age")
        for name, given in (("population", table.population), ("life_expectancy", table.life_expectancy))
    )
    transposed = table.rows == "contacts"
    return Ages(population, groups, contacts, transposed, table.symmetrize, life_expectancy, key)


def _matrix(given: Any, key: Key) -> tuple[TableFile | list[Any], Key]:
    if isinstance(given, Mapping):
        return read_table_file(given, key), key
    if not (isinstance(given, list) and given and all(isinstance(row, list) for row in given)):
        remedy = message(
            "model.not_a_matrix.remedy",
            'Give its rows, as in [[2, 6], [2, 4]], or {{ file = "contacts.csv" }}.',
        )
        raise key.error(
            message("model.not_a_matrix", "{value} is not a contact matrix.", value=shorten(repr(given))),
            remedy,
        )
    return given, key


def _mobility(table: MobilityTable, key: Key) -> Mobility:
    stated = table.model_fields_set - {"kind"}
    if "kind" not in table.model_fields_set:
        table.kind = (
            "gravity" if "positions" in stated else "neighbours" if "pairs" in stated else "commuting"
        )
    own = _OWN_KEYS[table.kind]
    for name in sorted(stated - own):
        remedy = message(
            "model.mobility_key.remedy",
            "Its keys are {keys}. The kinds are {kinds}.",
            keys=", ".join(sorted(own)),
            kinds=", ".join(_OWN_KEYS),
        )
        raise (key / name).error(
            message(
                "model.mobility_key",
                "Mobility of the kind '{kind}' has no '{name}'.",
                kind=table.kind,
                name=name,
            ),
            remedy,
        )
    sources = [name for name in ("commuters", "positions", "pairs", "map") if name in own]
    if len(found := stated.intersection(sources)) != 1:
        needed = listed([f"'{name}'" for name in sources], choice=True)
        raise key.error(
            message(
                "model.mobility_source",
                "Mobility of the kind '{kind}' needs {keys}.",
                kind=table.kind,
                keys=needed,
            ),
            message("model.mobility_source.remedy", "Give it, and only one."),
        )
    (name,) = found
    given, at = getattr(table, name), key / name
    if name == "map":
        return Mobility(table, None, str(at.file(given)), at)
    return Mobility(table, read_table_file(given, at) if names_file(given) else given, None, at)


def with_contact_weights(model: Model, strata_spec: StrataSpec | None) -> Model:
    """The model with a weight, by default 1, for each contact matrix (home, school, ...) and for travel."""
    contacts = strata_spec.ages.contacts if strata_spec and strata_spec.ages else {}
    taken = dict.fromkeys((*model.states, *model.parameters, *model.definitions), "model_name")
    for name, (_, key) in contacts.items():
        if name == "contacts" and name in taken:
            remedy = message(
                "model.contacts_taken.remedy",
                "Give the matrix the name of a setting, as in contacts.all = ...",
            )
            raise key.error(
                message(
                    "model.contacts_taken", "The matrix brings the parameter 'contacts', which the model has."
                ),
                remedy,
            )
        check_name(name, key, taken)
    weights = {name: read_formula(1, key) for name, (_, key) in contacts.items()}
    labels = {name: _weight_label(name) for name in contacts}
    if strata_spec and strata_spec.mobility and "mobility" not in (*taken, *model.flows):
        weights["mobility"] = read_formula(1, strata_spec.mobility.key)
        labels["mobility"] = message("model.label.mobility", "Travel between regions (share of the usual)")
    return replace(model, parameters={**model.parameters, **weights}, labels={**labels, **model.labels})


def _weight_label(name: str) -> str:
    if setting := name.partition("_")[2].lower():
        return message("model.label.contacts_in", "Contacts: {setting} (share of the usual)", setting=setting)
    return message("model.label.contacts", "Contacts (share of the usual)")


def read_ranks(name: str, ranks: Any, key: Key, model: Model) -> tuple[tuple[str, ...], ...]:
    """A flow's order of priority: for each rank, its age groups."""
    key.require(name, model.flows, "flow")
    flow, deaths = model.flows[name], model.capacity.deaths if model.capacity else ()
    if (
        not flow.source
        or flow.after_stay
        or flow.instant
        or flow.background
        or name in (*model.flows_into(model.infected), *deaths)
    ):
        remedy = message(
            "model.priority_flow.remedy",
            "Priority is for a supply that takes people from a compartment, such as vaccination.",
        )
        raise key.error(
            message(
                "model.priority_flow", "The flow '{name}' cannot follow an order of priority.", name=name
            ),
            remedy,
        )
    if not isinstance(ranks, list):
        raise key.error(
            message("model.priority_form", "An order of priority is a list."),
            message("model.priority_form.remedy", 'Write ["80+", ["60-69", "70-79"]], the first first.'),
        )
    return tuple(read_labels(rank, key / index) for index, rank in enumerate(ranks))


def check_unstratified(study: Study) -> None:
    """Refuse what speaks of strata in a file that has none."""
    keys = [each.only.key for each in study.observations if each.only]
    for spec in study.specs.values():
        values = (*spec.parameters.values(), *spec.initial.values())
        keys += [value.key for value in values if isinstance(value, ByStratum)]
        keys += [measure.key for measure in spec.actions if measure.only or measure.each_region]
        keys += spec.priority_keys.values()
    for key in keys:
        raise key.error(
            message("model.no_strata", "This speaks of ages or regions, but the file has none."),
            message("model.no_strata.remedy", "Add [ages] or [regions]."),
        )
