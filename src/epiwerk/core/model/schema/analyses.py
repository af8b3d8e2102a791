"""The keys that say how a model is solved, observed, summed up, fitted and optimised."""

from typing import Annotated, Any, Literal

from pydantic import Field
from pydantic.fields import FieldInfo

from epiwerk.core.model.schema.base import MOST_KNOTS, MOST_RUNS, Number, TomlTable, Whole
from epiwerk.core.model.schema.scenarios import ScheduleTable

MethodName = Literal["ode", "euler", "binomial", "gillespie", "agents"]


class ObservationTable(ScheduleTable):
    name: str | None = None
    of: str
    delay: Any = None
    detection: Any = None
    tests: Any = None
    sensitivity: Any = None
    specificity: Any = None
    weekday: Any = None
    noise: Literal["negative-binomial", "poisson", "normal"] | None = None
    dispersion: Any = None
    sd: Any = None
    period: Literal["week"] | None = None
    ages: Any = None
    regions: Any = None
    levels: Any = None
    variants: Any = None

    @classmethod
    def keys_in_file(cls) -> dict[str, FieldInfo]:
        return {name: field for name, field in super().keys_in_file().items() if name != "between"}


class SolverTable(TomlTable):
    method: MethodName = "ode"
    step: Any = None
    runs: Whole | None = Field(None, ge=1, le=MOST_RUNS)
    seed: Whole = Field(1, ge=0, lt=2**63)
    tolerance: Number = Field(1e-7, ge=1e-14, le=0.1)


class WeightsTable(TomlTable):
    infected: Number = Field(1, ge=0)
    dead: Number = Field(1, ge=0)


class SummaryTable(TomlTable):
    thresholds: list[Number] = Field([35, 50, 100], max_length=20)
    outbreak_size: Number | None = Field(None, gt=0)
    loss_weights: WeightsTable = Field(default_factory=WeightsTable.model_construct)


class TestingTable(TomlTable):
    sensitivity: Number = Field(ge=0, le=1)
    specificity: Number = Field(ge=0, le=1)


class EstimatorsTable(TomlTable):
    serial_interval: Any = None
    infected_days: Number | None = Field(None, gt=0)
    smoothing: Whole = Field(0, ge=0, le=100)


class RegressionTable(TomlTable):
    start: Any = Field(0, alias="from")
    until: Any = None


class FittedTable(TomlTable):
    scenario: str | None = None
    until: Any
    method: Literal["ode", "euler", "binomial"] | None = None
    drift: dict[str, Annotated[Number, Field(ge=0, le=10)]] = {}
    warnings: list[dict[str, str]] = []
    inputs: dict[str, str] = {}
    data: dict[str, str] = {}
    course: dict[str, list[Number]] = {}
    files: list[str] = []
    path_days: list[Whole] = Field([], max_length=MOST_KNOTS)
    draws: dict[str, list[Number]]


class CostsTable(TomlTable):
    currency: str = Field("", max_length=30)
    illness_day: Any = None
    death: Any = None
    life_year: Any = None


class OptimizeTable(TomlTable):
    scenario: str | None = None
    choose: dict[str, Any] = {}
    minimize: str | None = None
    constraints: list[str] = Field([], max_length=50)
    risk: Number = Field(0.05, ge=0, lt=1)
    runs: Whole | None = Field(None, ge=1, le=100_000)
    front: Any = None
