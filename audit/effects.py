"""`effect`: no effect where there is none, an answer where there can be one, and power."""

from dataclasses import replace

import numpy as np

from audit._checks import Outcome, check
from audit._effect_adapters import answer
from audit._studies import Noise, Waves

_STATE = Noise(10, 60, shared=0.3)
NULL = {
    "one treated, a tenth the size": Noise(size=0.1),
    "one treated, a tenth the size, overdispersed counts": Noise(size=0.1, counts=True),
    "one of four weighs 20 times as much": Noise(4, weight=20),
    "ten districts of one state, known by codes": replace(_STATE, known_by="codes"),
    "ten districts of one state, known by a cluster column": replace(_STATE, known_by="clusters"),
    "ten neighbours, known by a map": replace(_STATE, known_by="map"),
    "ten districts of one state, not known": _STATE,
    "the same with lasting shocks and unequal sizes, 24 periods": replace(
        _STATE, periods=24, lasting=0.8, sizes=0.7
    ),
    "staggered, one small and heavy, serial correlation": Noise(
        3, size=0.2, weight=5, persistence=0.6, staggered=True
    ),
    "the five highest treated, serial correlation": Noise(5, persistence=0.6, levels=0.3, follows=True),
    "the hardest hit, weekly, log": Waves(),
    "the one hardest hit, weekly, level": Waves(1, 30, scale="level"),
    "mostly the hardest hit, populations unknown": Waves(politics=0.7, populations=False),
    "the fastest growing, weekly, growth": Waves(chosen_by="growth", scale="growth"),
    "each at a threshold, weekly, Poisson": Waves(12, chosen_by="threshold", scale="poisson"),
    "mostly the hardest hit, daily, first weeks": Waves(
        3, 30, politics=0.5, daily=True, scale="level", first_weeks=True
    ),
    "six by lot, first weeks": Waves(chosen_by="chance", scale="level", first_weeks=True),
}
SOUND = {
    "one treated of 30": Noise(),
    "one treated, a tenth the size, 16 periods": Noise(size=0.1, periods=16),
    "one treated, a tenth the size, serial correlation": Noise(size=0.1, persistence=0.6, levels=0.5),
    "five treated, unequal sizes, serial correlation": Noise(5, sizes=0.8, persistence=0.6),
    "ten treated that always lie higher": Noise(10, higher=3),
    "nine staggered, overdispersed counts": Noise(9, counts=True, sizes=0.5, staggered=True),
    "epidemics, one region by lot": Waves(1, 30, "chance"),
    "epidemics, one small region, first weeks": Waves(
        1, 30, "small", size=0.1, scale="level", first_weeks=True
    ),
    "epidemics, six regions by lot": Waves(chosen_by="chance", scale="poisson"),
}
LOCKDOWNS = {
    "mostly the hardest hit of 100, log": Waves(8, 100, politics=1, cut=0.4),
    "mostly the hardest hit, near the peak, level": Waves(politics=1.5, cut=0.4, week=10, scale="level"),
    "mostly the fastest growing, Poisson": Waves(chosen_by="growth", politics=1.5, cut=0.4, scale="poisson"),
    "mostly at a threshold, log": Waves(10, 60, "threshold", politics=1.5, cut=0.4),
    "by lot, different starts, first weeks": Waves(
        9, chosen_by="chance", cut=0.4, week=5, spread=2, scale="level", first_weeks=True
    ),
    "mostly at a threshold, first weeks": Waves(
        10, 60, "threshold", politics=1.5, cut=0.4, scale="level", first_weeks=True
    ),
    "mostly the hardest hit, first weeks": Waves(politics=1.5, cut=0.4, scale="level", first_weeks=True),
}
COUNTS = (1, 2, 3, 5, 10, 20)


def _for_both(designs):
    """A synthetic control takes one start, no weights or clusters, and needs donors that span the treated."""

    def suits_synth(design):
        if isinstance(design, Waves):
            return design.chosen_by != "threshold" and not design.spread and design.units <= 40
        return not (design.staggered or design.weight != 1 or design.higher or design.known_by == "clusters")

    return {f"did: {name}": ("did", design) for name, design in designs.items()} | {
        f"synth: {name}": ("synth", design) for name, design in designs.items() if suits_synth(design)
    }


def _studies(case, rng, replicates):
    """For each study: whether an estimate is given, whether it holds the truth, whether it excludes zero."""
    method, design = case
    studies = (design(rng) for _ in range(replicates))
    answers = [(answer(study, method), study.truth) for study in studies]
    return np.array([(a.conclusive, a.holds(truth), not a.holds(0)) for a, truth in answers]).T


@check("Without an effect, none is claimed", _for_both(NULL), (0.9, 1), replicates=100)
def no_false_effect(case, rng, replicates):
    given, _, found = _studies(case, rng, replicates)
    return Outcome(~(given & found), f"no conclusion in {1 - given.mean():.0%}")


@check("A sound design gets an estimate", _for_both(SOUND), (0.9, 1), replicates=100)
def no_needless_disclaimer(case, rng, replicates):
    given, _, found = _studies(case, rng, replicates)
    return Outcome(given, f"false effects in {(given & found).mean():.0%}")


@check(
    "A lockdown's interval holds the truth, where one is given",
    _for_both(LOCKDOWNS),
    (0.85, 1),
    replicates=100,
)
def lockdowns(case, rng, replicates):
    given, held, found = _studies(case, rng, replicates)
    price = f"given in {given.mean():.0%}, and excludes zero in {(given & found).mean():.0%}"
    return Outcome(held[given], price)


@check(
    "A lockdown gets no wrong interval",
    _for_both({"exactly the hardest hit": Waves(cut=0.4)}),
    (0.9, 1),
    replicates=40,
)
def no_one_at_the_same_stage(case, rng, replicates):
    given, held, _ = _studies(case, rng, replicates)
    return Outcome(held | ~given, f"no conclusion in {1 - given.mean():.0%}")


@check(
    "Power does not fall as treated units are added", {"did": "did", "synth": "synth"}, (1, 1), replicates=80
)
def power(method, rng, replicates):
    """An effect of 1.2 SDs of the noise, beside 30 controls. A step may fall by two standard errors."""
    found = [_studies((method, Noise(count, 30 + count, effect=1.2)), rng, replicates) for count in COUNTS]
    shares = np.array([(given & excluded).mean() for given, _, excluded in found])
    errors = np.sqrt((shares * (1 - shares) + 1 / replicates) / replicates)
    held = np.diff(shares) > -2 * np.hypot(errors[1:], errors[:-1])
    return Outcome(held, ", ".join(f"{share:.0%} with {n}" for share, n in zip(shares, COUNTS, strict=True)))
