"""The keys of scenario and model files. Values that have several forms are read in `quantities`."""

from epiwerk.core.model.schema.agents import AgentsTable, EventTable, NetworkTable, RouteTable
from epiwerk.core.model.schema.analyses import (
    CostsTable,
    FittedTable,
    MethodName,
    ObservationTable,
    OptimizeTable,
    SolverTable,
    TestingTable,
)
from epiwerk.core.model.schema.base import MOST_DAYS, MOST_KNOTS, MOST_STATES, Number, TomlTable
from epiwerk.core.model.schema.model import FlowTable, HostTable, ModelTable, UnderWayTable
from epiwerk.core.model.schema.scenarios import (
    ByStratumTable,
    ColumnTable,
    KnotsTable,
    MeasureTable,
    ScenarioTable,
    ScheduleTable,
    SheetTable,
    TransferTable,
)
from epiwerk.core.model.schema.structure import (
    AgesTable,
    DemographyTable,
    DimensionTable,
    MigrationTable,
    MobilityTable,
    MoveTable,
    RegionsTable,
    VariantsTable,
)
from epiwerk.core.model.schema.study import FORMAT, StudyTable, check_format, key_reference

__all__ = [
    "FORMAT",
    "MOST_DAYS",
    "MOST_KNOTS",
    "MOST_STATES",
    "AgentsTable",
    "AgesTable",
    "ByStratumTable",
    "ColumnTable",
    "CostsTable",
    "DemographyTable",
    "DimensionTable",
    "EventTable",
    "FittedTable",
    "FlowTable",
    "HostTable",
    "KnotsTable",
    "MeasureTable",
    "MethodName",
    "MigrationTable",
    "MobilityTable",
    "ModelTable",
    "MoveTable",
    "NetworkTable",
    "Number",
    "ObservationTable",
    "OptimizeTable",
    "RegionsTable",
    "RouteTable",
    "ScenarioTable",
    "ScheduleTable",
    "SheetTable",
    "SolverTable",
    "StudyTable",
    "TestingTable",
    "TomlTable",
    "TransferTable",
    "UnderWayTable",
    "VariantsTable",
    "check_format",
    "key_reference",
]
