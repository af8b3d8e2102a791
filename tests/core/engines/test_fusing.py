"""A fused Tsit5 step takes over in large ensembles, and must not change a bit."""

import numpy as np
import pytest

import epiwerk
from epiwerk.core.engines import fusing

SEIR = {"model": "seir", "days": 150, "population": 1e6, "initial": {"I": 20}}
OWN = {
    "compartments": ["S", "I", "R"],
    "infected": ["I"],
    "parameters": {"beta": 0.4},
    "auxiliary": {"clock": {"change": 1}},
    "flows": {
        "infection": {"from": "S", "to": "I", "rate": "beta * (1 + 0.3 * sin(t / 9)) * S * I / N"},
        "recovery": {"from": "I", "to": "R", "rate": "0.1 * I + 1e-4 * clock * I"},
        "doses": {"from": "S", "to": "R", "rate": "9000"},
    },
}
CASES = {
    "lockdown": SEIR | {"measures": [{"parameter": "beta", "from": 60, "multiply": 0.4}]},
    "ramp": SEIR | {"measures": [{"parameter": "beta", "from": 20, "ramp": 30, "multiply": 0.4}]},
    "trigger": SEIR | {"measures": [{"parameter": "beta", "when": "I > 5000", "multiply": 0.2}]},
    "season and supply": SEIR | {"model": OWN},
    "stays": SEIR | {"model": "seir_delays", "days": 40},
}


@pytest.mark.parametrize("outputs", [["I"], ["S", "R", "infection"]])
@pytest.mark.parametrize("case", CASES)
def test_a_run_has_the_same_bits_alone_as_in_a_fused_ensemble(monkeypatch, case, outputs):
    betas, steps = np.linspace(0.2, 0.7, 40), []
    alone = epiwerk.Scenario(**CASES[case]).ensemble({"beta": betas[17:18]}, outputs=outputs)
    fuse = fusing.fused_step
    monkeypatch.setattr(fusing, "WORTH_FUSING", 0)
    monkeypatch.setattr(fusing, "fused_step", lambda *given: steps.append(fuse(*given)) or steps[-1])
    together = epiwerk.Scenario(**CASES[case]).ensemble({"beta": betas}, outputs=outputs)
    assert steps[-1] is not None
    for name in outputs:
        np.testing.assert_array_equal(together[name][17], alone[name][0])
