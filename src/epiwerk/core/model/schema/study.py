"""The top level of a scenario file, and the reference of all its keys."""

import textwrap
from typing import Any, get_args

from pydantic import Field
from pydantic.fields import FieldInfo

from epiwerk.core.model.document import Key
from epiwerk.core.model.schema.agents import AgentsTable, RouteTable
from epiwerk.core.model.schema.analyses import (
    CostsTable,
    EstimatorsTable,
    FittedTable,
    ObservationTable,
    OptimizeTable,
    RegressionTable,
    SolverTable,
    SummaryTable,
    TestingTable,
)
from epiwerk.core.model.schema.base import (
    MOST_DIMENSIONS,
    MOST_MEASURES,
    MOST_OBSERVATIONS,
    MOST_SCENARIOS,
    MOST_TRANSFERS,
    TomlTable,
)
from epiwerk.core.model.schema.model import HostTable, ModelTable, UnderWayTable
from epiwerk.core.model.schema.scenarios import (
    ByStratumTable,
    KnotsTable,
    MeasureTable,
    ScenarioTable,
    ScheduleTable,
    TransferTable,
)
from epiwerk.core.model.schema.structure import (
    AgesTable,
    DemographyTable,
    DimensionTable,
    RegionsTable,
    VariantsTable,
)
from epiwerk.core.text.messages import message
from epiwerk.core.text.phrases import shorten

FORMAT = 1


def _key(meaning: str, default: Any = None, **options: Any) -> Any:
    """A field with its line of help. The default `...` makes it required."""
    return Field(... if "default_factory" in options else default, description=meaning, **options)


class StudyTable(TomlTable):
    """The top level of a scenario file."""

    format: Any = _key("The version of the file format.", FORMAT)
    title: str = _key("The title of the report.", "")
    description: str = _key("Text for the report.", "")
    model: Any = _key('Required. A built-in name such as "seir", the path of a model file, or a table.', ...)
    start: Any = _key("The date of day 0. With it, any day may be given as a date.")
    days: Any = _key("Required. The last day: the run covers days 0 to this one.", ...)
    population: Any = _key("The people on day 0, or 1 to work in shares. Required without ages or regions.")
    solver: SolverTable = _key("How the model is solved.", default_factory=SolverTable.model_construct)
    parameters: dict[str, Any] = _key("By name: a number, an expression, a distribution or a table.", {})
    initial: dict[str, Any] = _key("States on day 0, by name. The first compartment takes the rest.", {})
    measures: list[MeasureTable] = _key("Interventions in every scenario.", [], max_length=MOST_MEASURES)
    events: list[TransferTable] = _key("People who move at an instant.", [], max_length=MOST_TRANSFERS)
    under_way: Any = _key("true or a table: the stays of day 0 began before it.")
    scenarios: dict[str, ScenarioTable] = _key("Policies to compare, by name.", {}, max_length=MOST_SCENARIOS)
    observations: list[ObservationTable] = _key("Reported series.", [], max_length=MOST_OBSERVATIONS)
    fitted: FittedTable | None = _key("The posterior draws that a fit has saved.")
    summary: SummaryTable = _key("Settings of the summary.", default_factory=SummaryTable.model_construct)
    testing: TestingTable | None = _key("The accuracy of a diagnostic test.")
    estimators: EstimatorsTable | None = _key("Compares estimators of R with the model's own R.")
    regression: RegressionTable | None = _key("Fits exponential growth to the observations.")
    costs: CostsTable | None = _key("The prices of illness and death.")
    optimize: OptimizeTable | None = _key("The search for the best policy.")
    agents: Any = _key("How individuals differ, whom they meet and where they gather.")
    ages: Any = _key("Age groups and their contact matrices.")
    regions: Any = _key("Regions and the travel between them.")
    dimensions: dict[str, DimensionTable] = _key(
        "Further ways to divide people, such as risk or vaccination, by name.", {}, max_length=MOST_DIMENSIONS
    )
    variants: VariantsTable | None = _key(
        "Competing variants, and the immunity that each gives to the others."
    )
    demography: Any = _key("Births, deaths from other causes, ageing and migration.")
    r0: Any = _key("With ages or regions: scales transmission so that the first scenario has this R0.")
    counts: list[str] | None = _key("The parameters and auxiliary states that add up over strata, like beds.")
    priority: dict[str, Any] = _key("By flow: the order in which age groups get a supply, like vaccine.", {})


# Keys that are declared as Any, and that their readers check against these tables.
_CHECKED_LATER: dict[str, list[type[TomlTable]]] = {
    "model": [ModelTable],
    "parameters": [ScheduleTable, KnotsTable, ByStratumTable],
    "agents": [AgentsTable],
    "movement": [RouteTable],
    "under_way": [UnderWayTable],
    "hosts": [HostTable],
    "ages": [AgesTable],
    "regions": [RegionsTable],
    "demography": [DemographyTable],
}


def key_reference() -> str:
    """Every key of a scenario file with its help, for a docstring. It builds no validator, so it is quick."""
    lines = ["", "Keys:"]
    for name, field in StudyTable.keys_in_file().items():
        inner = _inner_keys(name, field)
        text = f"{name}: {field.description}" + (f" Keys: {inner}." if inner else "")
        lines.append(textwrap.fill(text, 100, initial_indent="    ", subsequent_indent="        "))
    return "\n".join(lines)


def _inner_keys(name: str, field: FieldInfo) -> str:
    """The keys of the table under a key, with those of deeper tables in brackets. Empty if it is no table."""
    types = _CHECKED_LATER.get(name, [field.annotation, *get_args(field.annotation)])
    tables = [each for each in types if isinstance(each, type) and issubclass(each, TomlTable)]
    fields = {key: inner for table in tables for key, inner in table.keys_in_file().items()}
    told = () if name == "agents" else StudyTable.model_fields  # its events are not those of the top level
    deeper = {key: _inner_keys(key, fields[key]) for key in fields if key not in told}
    return ", ".join(f"{key} ({deeper[key]})" if deeper.get(key) else key for key in fields)


def check_format(key: Key) -> None:
    """Refuse a file of a format that this version does not know, before checking its keys."""
    version = key.document.data.get("format", FORMAT)
    if version != FORMAT or isinstance(version, bool):
        raise (key / "format").error(
            message(
                "model.format",
                "This version of epiwerk reads format {known}, not {given}.",
                known=FORMAT,
                given=shorten(repr(version)),
            ),
            message(
                "model.format.remedy",
                "Write format = {known}, or upgrade epiwerk if the file comes from a later version.",
                known=FORMAT,
            ),
        )
