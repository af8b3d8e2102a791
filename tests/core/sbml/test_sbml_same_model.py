"""A model that is written as SBML and read back has the same thresholds, levels and variants."""

import pytest

import epiwerk

pytest.importorskip("libsbml")

SIR = {"model": "sir", "days": 200, "population": 10_000, "initial": {"I": 10}}
VACCINE = {"levels": {"no": 0.2, "yes": 0.8}, "susceptibility": {"yes": 0.3}}
CAMPAIGN = {"moves": {"campaign": {"from": "no", "to": "yes", "rate": 0.01}}}
VARIANTS = {
    "parameters": {"beta": {"by_variant": [0.3, 0.5]}},
    "variants": {"names": ["wild", "new"], "cross_immunity": 0.6, "seeds": {"new": {"day": 9, "number": 5}}},
}
TOWNS = {
    "compartments": ["S", "I", "S2", "I2"],
    "infected": ["I", "I2"],
    "flows": {
        "infection": {"from": "S", "to": "I", "rate": "0.15 * S * I / N"},
        "infection2": {"from": "S2", "to": "I2", "rate": "0.6 * S2 * I2 / N"},
        **{
            f"{a}_to_{b}": {"from": a, "to": b, "rate": f"{rate} * {a}"}
            for x, y in (("S", "S2"), ("I", "I2"))
            for a, b, rate in ((x, y, 0.02), (y, x, 0.01))
        },
        "recovery": {"from": "I", "to": "S", "rate": "0.1 * I"},
        "recovery2": {"from": "I2", "to": "S2", "rate": "0.1 * I2"},
    },
}
CASES = {
    "unprotected": {"dimensions": {"vaccine": VACCINE | {"unprotected": "no"}}},
    "campaign": {"dimensions": {"vaccine": VACCINE | CAMPAIGN | {"unprotected": "no"}}},
    "moves": {"dimensions": {"vaccine": VACCINE | CAMPAIGN}},
    "variants": VARIANTS | {"dimensions": {"vaccine": VACCINE | {"unprotected": "no"}}},
    "towns": {"model": TOWNS},
    "demography": {
        "parameters": {"beta": "0.3 * N / 10_000"},
        "demography": {"immigration": 30, "death_rate": 0.001, "birth_rate": 0.0005},
    },
}


@pytest.mark.parametrize("case", CASES)
def test_read_back_it_is_the_same_model(case, tmp_path):
    keys = SIR | CASES[case]
    first = epiwerk.run(keys)
    epiwerk.check(keys).save(tmp_path / "model.xml")
    epiwerk.check(tmp_path / "model.xml").save(tmp_path / "model.toml")
    expected = first.tables["summary"].row(0, named=True)
    figures = [n for n in expected if n.startswith(("r0", "herd", "infections", "peak_incidence"))]
    for file in ("model.xml", "model.toml"):
        again = epiwerk.run(tmp_path / file)
        found = again.tables["summary"].row(0, named=True)
        assert {n: found[n] for n in figures} == pytest.approx({n: expected[n] for n in figures}, rel=1e-4)
        shares = [each.tables["series"]["immunised_share"].to_numpy() for each in (again, first)]
        assert shares[0] == pytest.approx(shares[1], abs=1e-5)
        assert ("levels" in again.tables) == ("dimensions" in keys)
        assert "run.undeclared_hosts" not in {finding.code for finding in again.findings}


def test_a_dimension_over_a_written_model_keeps_its_levels_and_variants(tmp_path):
    epiwerk.check(SIR | CASES["variants"]).save(tmp_path / "model.xml")
    split = {"model": str(tmp_path / "model.xml"), "dimensions": {"sex": {"levels": {"f": 0.5, "m": 0.5}}}}
    tables = epiwerk.run(split).tables
    assert tables["levels"]["level"].to_list() == ["no", "yes", "f", "m"]
    assert tables["variants"]["r0"].to_list() == pytest.approx([3, 5])


@pytest.mark.parametrize(
    ("parts", "said"),
    [
        ({"variants": {"a": ["S"]}}, "model.variants.a"),
        ({"variants": {"a": []}}, "no compartments"),
        ({"levels": {"town": {"a": ["S", "I"], "b": ["S2", "I"]}}}, "two groups"),
    ],
)
def test_wrong_parts_are_refused(parts, said):
    with pytest.raises(epiwerk.InputError, match=said):
        epiwerk.run(SIR | {"model": TOWNS | parts})
