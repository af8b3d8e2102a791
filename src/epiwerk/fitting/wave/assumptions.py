"""What counts alone cannot tell: the disease's periods, the share that is reported, and who is immune.

The ranges are round and wide. They are assumptions, not published estimates, and the answer names them.
"""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from epiwerk.core.stats.diseases import DISEASES

HALF_LIFE = 28  # days in which R, left to itself, goes half the way to 1
_USUAL_PERIOD = 2.5  # days, both latent and infectious, for an unknown disease


class _Ranges(NamedTuple):
    least_reported: float
    most_reported: float
    most_immune: float


_UNKNOWN = _Ranges(0.002, 1, 0.6)
_OF_CHILDHOOD = _Ranges(0.1, 1, 0.95)  # most people are vaccinated, or had it
_RANGES = {
    "covid-19": _Ranges(0.05, 0.8, 0.6),
    "influenza": _Ranges(0.0003, 0.5, 0.6),  # from laboratory reports to visits of doctors
    "rsv": _Ranges(0.0003, 0.2, 0.6),
    "norovirus": _Ranges(0.002, 0.5, 0.6),
    "dengue": _Ranges(0.02, 0.5, 0.7),
    "cholera": _Ranges(0.02, 0.5, 0.5),
    "pertussis": _Ranges(0.005, 0.5, 0.9),
    "ebola": _Ranges(0.3, 1, 0.05),
    "mers": _Ranges(0.1, 1, 0.05),
    "mpox": _Ranges(0.1, 1, 0.3),
    **dict.fromkeys(("measles", "mumps", "rubella", "varicella"), _OF_CHILDHOOD),
}
_LEAST_SEVERE = {"admissions": 0.01, "deaths": 0.001}  # per case that would be reported
# Admissions and deaths per infection. Without a bound, a wave could have hardly more infected than dead.
_MOST_SEVERE = {
    **dict.fromkeys(("covid-19", "dengue", "pertussis"), (0.2, 0.03)),
    **dict.fromkeys(("influenza", "rsv", "norovirus"), (0.05, 0.03)),
    **dict.fromkeys(("mumps", "rubella", "varicella"), (0.2, 0.01)),
    **dict.fromkeys(("measles", "mpox", "cholera"), (0.5, 0.2)),
}


class Lag(NamedTuple):
    """Of an outcome that is fitted beside the cases."""

    days: float  # from the end of infectiousness to the outcome: the median of a lognormal prior
    sigma: float
    report: tuple[float, float]  # the mean and SD of the days from the outcome to its report


_TO_REPORT = (4, 3)  # of a case, from the start of infectiousness: mean and SD
_TO_ADMISSION, _TO_DEATH = Lag(4, 0.4, (3, 2)), Lag(5, 0.8, _TO_REPORT)
_OWN_DEATHS = {"covid-19": Lag(10, 0.4, (6, 4)), "cholera": Lag(0.5, 0.8, (2, 2))}


@dataclass(frozen=True)
class Assumptions:
    disease: str | None
    latent: float
    infectious: float
    reported: tuple[float, float]  # reports of the main series per infection
    most_immune: float
    periods_given: bool  # by the user

    @property
    def generation(self) -> float:
        return self.latent + self.infectious

    def lag(self, kind: str) -> Lag:
        return _TO_ADMISSION if kind == "admissions" else _OWN_DEATHS.get(self.disease or "", _TO_DEATH)

    def delay(self, kind: str) -> tuple[float, float]:
        """From the start of infectiousness to a report of the main series: mean and SD."""
        if kind == "cases":
            return _TO_REPORT
        mean = round(_USUAL_PERIOD + self.lag(kind).days + self.lag(kind).report[0])
        return mean, math.ceil(mean / 2)


def assume(disease: str | None, kind: str, small: bool, changes: Mapping[str, Any]) -> Assumptions:
    """`kind` is what the main series counts. In a `small` population, as of a school, all cases may be known.

    Numbers that `changes` set replace the usual ones.
    """
    ranges, known = _RANGES.get(disease or "", _UNKNOWN), DISEASES.get(disease or "")
    low, high = ranges.least_reported, 1 if small else ranges.most_reported
    if kind in _LEAST_SEVERE:
        low = max(low * _LEAST_SEVERE[kind], 1e-5)
        if disease in _MOST_SEVERE and not small:  # a care home may fare far worse
            high = _MOST_SEVERE[disease][kind == "deaths"]
    given = {}
    for name in ("latent_days", "infectious_days", "reported"):
        with suppress(KeyError, TypeError, ValueError):
            given[name] = number if (number := float(changes[name])) > 0 else None
    return Assumptions(
        disease,
        given.get("latent_days") or (known.latent.days if known else _USUAL_PERIOD),
        given.get("infectious_days") or (known.infectious.days if known else _USUAL_PERIOD),
        (share, share) if (share := given.get("reported")) else (low, high),
        ranges.most_immune,
        "latent_days" in changes or "infectious_days" in changes,
    )
