"""One small call of each public function, on made-up data."""

import datetime as dt
from collections.abc import Callable
from functools import cache, partial

import numpy as np
import polars as pl

import epiwerk

FIRST = dt.date(2021, 1, 4)
PRIOR = {"distribution": "uniform", "low": 0.2, "high": 0.6}
LOCKDOWN = {"parameter": "beta", "from": 10, "until": 20, "multiply": 0.5}
PLAIN = {
    "model": "sir",
    "start": FIRST,
    "days": 30,
    "population": 10_000,
    "parameters": {"beta": 0.4, "gamma": 0.2},
    "initial": {"I": 20},
    "scenarios": {"baseline": {}, "lockdown": {"measures": [LOCKDOWN]}},
}
UNCERTAIN = PLAIN | {"parameters": {"beta": PRIOR, "gamma": 0.2}}
COUNTS = [{"name": "cases", "of": "infection", "noise": "poisson", "points": [[1, 9], [3, 13], [6, 24]]}]
PRICED = PLAIN | {
    "costs": {"illness_day": 100},
    "scenarios": {"baseline": {}, "lockdown": {"measures": [LOCKDOWN | {"cost": 1000}]}},
}
STRATA = {
    "ages": {"population": {"young": 0.6, "old": 0.4}},
    "regions": {"population": {"A": 6000, "B": 4000}},
}

CALCULATIONS: dict[str, dict[str, float]] = {
    "sir": {"r0": 2.5},
    "seir": {"r0": 2.5, "latent_days": 3, "infectious_days": 5},
    "outbreak": {"r0": 2},
    "test": {"sensitivity": 0.9, "specificity": 0.99, "prevalence": 0.01},
    "vaccine": {"coverage": 0.68, "vaccinated_share": 0.3},
    "undetected": {"ifr": 0.01, "cfr": 0.03},
}


def cases(regions: str = "ABCDE", days: int = 84) -> pl.DataFrame:
    random = np.random.default_rng(1)
    rows = []
    for size, region in enumerate(regions, 1):
        for day in range(days):
            mean = 100 * size * (1.5 + np.sin(day / 20))
            counts = int(random.poisson(mean)), int(random.poisson(mean / 50))
            rows.append((FIRST + dt.timedelta(day), region, *counts, 100_000 * size))
    return pl.DataFrame(rows, schema=["date", "region", "cases", "deaths", "population"], orient="row")


def triangle() -> pl.DataFrame:
    rows = [
        (FIRST + dt.timedelta(day), delay, 80 // 2**delay + day % 3)
        for day in range(60)
        for delay in range(min(4, 60 - day))
    ]
    return pl.DataFrame(rows, schema=["date", "delay", "cases"], orient="row")


def panel() -> pl.DataFrame:
    treated = (pl.col("region") == "C") & (pl.col("date") >= FIRST + dt.timedelta(15))
    return cases(days=20).with_columns(treated=treated.cast(pl.Int64))


def effect(method: str) -> epiwerk.Result:
    return epiwerk.effect(method, panel(), unit="region", time="date", outcome="cases", treated="treated")


def score() -> epiwerk.Result:
    made = epiwerk.forecast(cases("A"), column="cases", until=FIRST + dt.timedelta(69), weeks=1)
    return epiwerk.score(made.tables["forecast"], cases("A"), column="cases")


def moran() -> epiwerk.Result:
    pairs = pl.DataFrame({"region": list("ABCD"), "neighbour": list("BCDE")})
    values = pl.DataFrame({"region": list("ABCDE"), "value": [1.0, 2.0, 4.0, 7.0, 9.0]})
    return epiwerk.map(values, neighbours=pairs)


CALLS: dict[str, Callable[[], epiwerk.Result]] = {
    "data": lambda: epiwerk.data(cases(), column="cases"),
    "analyze": lambda: epiwerk.analyze(cases(), column="cases", deaths="deaths"),
    "map": moran,
    "nowcast": lambda: epiwerk.nowcast(triangle()),
    "forecast": lambda: epiwerk.forecast(cases("A"), column="cases", weeks=1),
    "score": score,
    "backtest": lambda: epiwerk.backtest(cases("A"), column="cases", weeks=1, origins=2),
    "examples": epiwerk.examples,
    "check": lambda: epiwerk.check(PLAIN),
    "run": lambda: epiwerk.run(PRICED | {"observations": COUNTS}),
    "run, uncertain": lambda: epiwerk.run(UNCERTAIN | {"observations": COUNTS}, runs=8),
    "run, by chance": lambda: epiwerk.run(PLAIN, method="binomial", runs=8),
    "run, strata": lambda: epiwerk.run(PLAIN | STRATA),
    "run, estimators": lambda: epiwerk.run("r-estimators"),
    "run, testing": lambda: epiwerk.run("test-errors"),
    "run, reporting": lambda: epiwerk.run("testing"),
    "fit": lambda: epiwerk.fit(UNCERTAIN | {"observations": COUNTS}, recovery=2),
    "sweep": lambda: epiwerk.sweep(
        PLAIN, vary={"beta": "0.3:0.5", "gamma": "0.1:0.2"}, samples=16, sobol=True
    ),
    "sweep, uncertain": lambda: epiwerk.sweep(UNCERTAIN, vary={"gamma": [0.1, 0.2]}, runs=4),
    "optimize": lambda: epiwerk.optimize(
        PRICED, choose={"lockdown.from": "0:15,step=1"}, constraints="lockdown.days <= 15"
    ),
    "effect did": lambda: effect("did"),
    "effect synth": lambda: effect("synth"),
    **{f"calc {topic}": partial(epiwerk.calc, topic, **options) for topic, options in CALCULATIONS.items()},
}


@cache
def result_of(call: str) -> epiwerk.Result:
    return CALLS[call]()
