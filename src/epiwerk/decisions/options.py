"""The commands of this question, and their options."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from epiwerk.core import common_options as common
from epiwerk.core.errors import InputError, Place
from epiwerk.core.options import SHARE, SWITCH, TEXTS, WHOLE, Command, Option, OptionType, word, words
from epiwerk.core.text.messages import message
from epiwerk.core.text.phrases import shorten

RANGE_KEYS = {"low", "high", "every", "step"}


def varied_twice(name: str, place: Place | None = None) -> InputError:
    return InputError(
        message("sweep.varied_twice", "'{name}' is varied twice.", name=shorten(name)),
        message("sweep.varied_twice.remedy", "Give it once."),
        place,
    )


def _read_vary(texts: Sequence[str]) -> dict[str, str | None]:
    """A name alone stands for its distribution in the file."""
    varied: dict[str, str | None] = {}
    for text in texts:
        name, equals, values = (part.strip() for part in text.partition("="))
        if name in varied:
            raise varied_twice(name)
        varied[name] = values if equals else None
    return varied


def _write_vary(vary: Mapping[str, Any]) -> Iterator[str]:
    for name, given in (vary or {}).items():
        if isinstance(given, Mapping):
            yield from common.write_assignments({name: given})
        else:
            given = given.tolist() if getattr(getattr(given, "dtype", None), "kind", "") == "f" else given
            yield name if given is None else f"{name}={','.join(words(given))}"


def _write_choices(choose: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for key, given in choose.items():
        name = prefix + key
        if isinstance(given, Mapping) and not given.keys() & RANGE_KEYS:
            yield from _write_choices(given, f"{name}.")
        elif isinstance(given, Mapping):
            rest = [f"{k}={' '.join(words(v))}" for k, v in given.items() if k not in ("low", "high")]
            yield ",".join([f"{name}={word(given['low'])}:{word(given['high'])}", *rest])
        elif name.startswith("priority.") and not isinstance(given, str):
            yield f"{name}={','.join('&'.join(words(rank)) for rank in given)}"
        elif given is not None:
            yield f"{name}={':'.join(words(given))}"


SWEEP = Command(
    "sweep",
    """Vary the inputs of a scenario, and say which of them matter.

    Try: epiwerk sweep three-strategies --vary shutdown.from=0:40 --open""",
    [
        common.SCENARIO_FILE,
        Option(
            "vary",
            "NAME=VALUES",
            "An input and its values: LOW:HIGH, LOW:HIGH:COUNT or A,B,C, as in lockdown.from=10:60 or "
            "lockdown.length=14,28. Repeatable. By default, the file's distributions.",
            OptionType(_read_vary, _write_vary, "repeated"),
            python='Write {"lockdown.from": "10:60", "lockdown.length": [14, 28]}, or give a distribution.',
            web=True,
        ),
        Option("samples", "N", "Take N quasi-random points instead of a grid.", WHOLE, web=True),
        Option(
            "sobol",
            "",
            "Say which inputs matter, by Sobol indices. By default, only without --vary.",
            SWITCH,
            off="Give no Sobol indices.",
            web=True,
        ),
        Option(
            "scenario", "NAME", "The scenario to vary. By default, the first that has the inputs.", web=True
        ),
        Option(
            "figure",
            "NAME",
            "The summary figure to chart and analyse, such as deaths. Repeatable.",
            TEXTS,
            web=True,
        ),
        *(common.SET, common.DAYS, common.METHOD),
        Option("runs", "N", "Runs at each point, where they vary.", WHOLE, web=True),
        common.SEED,
        Option(
            "store", "FOLDER", "Keep all rows there as Parquet, and resume from them.", shapes_result=False
        ),
        *(common.CLUSTER, common.THREADS),
    ],
)
OPTIMIZE = Command(
    "optimize",
    """Find the policy that minimises an objective under constraints.

    Options take the place of the file's [optimize]. Objectives and constraints use the columns that
    `epiwerk run SCENARIO --format csv` prints. --out best.toml writes the file with the chosen policy as one
    more scenario.

    Try: epiwerk optimize best-shutdown --open""",
    [
        common.SCENARIO_FILE,
        Option(
            "choose",
            "NAME=LOW:HIGH",
            "An input to choose, as in lockdown.from=0:60. Add ,step=1 for whole numbers or ,every=14 for a "
            "schedule; priority.FLOW=all chooses an order of ages. Repeatable.",
            OptionType(common.read_assignments, _write_choices, "repeated"),
            python='Write {"lockdown.from": (0, 60)}.',
            web=True,
        ),
        Option("minimize", "EXPRESSION", "The objective, such as deaths or total_cost.", web=True),
        Option(
            "constraints",
            "COMPARISON",
            'A limit to keep, in quotes, as in "peak_infected <= 5000". Repeatable. "" keeps none.',
            OptionType(
                lambda texts: list(filter(None, texts)), lambda given: words(given) or [""], "repeated"
            ),
            other_flags=("--constraint",),
            web=True,
        ),
        Option("risk", "SHARE", "The chance of a breach to allow. By default, 0.05.", SHARE, web=True),
        Option(
            "front",
            "COST LOSS",
            "Trace the Pareto front between these two figures.",
            OptionType(write=words, shape="pair"),
            python="False traces none.",
            off="Trace no front.",
            web=True,
        ),
        Option("scenario", "NAME", "The scenario to start from.", web=True),
        Option("runs", "N", "Runs of each policy under uncertainty.", WHOLE, web=True),
        *(common.SET, common.DAYS, common.METHOD, common.SEED, common.THREADS),
    ],
)
