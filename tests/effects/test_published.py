"""Published estimates, from the reference data."""

import polars as pl
import pytest

import epiwerk

PROP99 = {"unit": "State", "time": "Year", "outcome": "PacksPerCapita", "treated": "treated"}
MPDTA = {"unit": "countyreal", "time": "year", "outcome": "lemp", "treated": "first.treat"}


@pytest.fixture
def restaurants(shared_data):
    rows = []
    for line in (shared_data / "causal/card_krueger_public.dat").read_text().splitlines():
        if len(cells := line.split()) < 40:
            continue
        for wave, first in ((0, 11), (1, 31)):
            staff = cells[first : first + 3]
            fte = None if "." in staff else float(staff[0]) + float(staff[1]) / 2 + float(staff[2])
            rows.append((int(cells[0]), int(cells[3]), wave, fte, int(cells[3]) * wave))
    return pl.DataFrame(rows, ["store", "state", "wave", "fte", "treated"], orient="row")


def test_card_and_krueger_by_restaurant(restaurants):
    result = epiwerk.effect("did", restaurants, unit="store", time="wave", outcome="fte", treated="treated")
    assert result.tables["summary"]["estimate"].to_list() == pytest.approx([2.7536, 2.7500], abs=5e-5)
    assert any("share a name" in finding.text and "407" in finding.text for finding in result.findings)
    assert any("double difference of the groups' means" in finding.text for finding in result.findings)


def test_card_and_krueger_by_state(restaurants):
    result = epiwerk.effect("did", restaurants, unit="state", time="wave", outcome="fte", treated="treated")
    assert result.tables["summary"]["estimate"][0] == pytest.approx(2.7536, abs=5e-5)
    assert any("rows as independent" in finding.text for finding in result.findings)


def test_proposition_99_by_differences(shared_data):
    tables = epiwerk.effect("did", shared_data / "causal/california_prop99.csv", **PROP99).tables
    assert tables["summary"].columns[:5] == ["method", "estimate", "std_error", "low", "high"]
    assert tables["summary"]["estimate"][0] == pytest.approx(-27.34911, abs=5e-6)
    assert tables["placebos"].height == 38


def test_proposition_99_by_synthetic_control(shared_data):
    tables = epiwerk.effect("synth", shared_data / "causal/california_prop99.csv", **PROP99).tables
    assert tables["summary"]["estimate"][0] == pytest.approx(-19.5136, abs=5e-5)
    weights = {"Utah": 0.3939, "Montana": 0.2318, "Nevada": 0.2049, "Connecticut": 0.1091}
    weights |= {"New Hampshire": 0.0454, "Colorado": 0.0148}
    assert dict(tables["weights"].rows()) == pytest.approx(weights, abs=5e-5)
    assert tables["placebos"].filter("treated")["rmse_before"][0] == pytest.approx(1.6564, abs=5e-5)


def test_a_synthetic_control_takes_covariates_with_gaps(shared_data):
    file = shared_data / "causal/smoking_with_covariates.csv"
    columns = {"unit": "state", "time": "year", "outcome": "cigsale", "treated": {"California": 1989}}
    plain, adjusted = (epiwerk.effect("synth", file, **columns, covariate=c).tables for c in (None, "beer"))
    beer = dict(
        pl.read_csv(file, infer_schema_length=None)
        .filter(pl.col("year") < 1989)
        .group_by("state")
        .agg(pl.mean("beer"))
        .rows()
    )
    unadjusted = sum(beer[unit] * weight for unit, weight in plain["weights"].rows())
    _, treated, matched = adjusted["covariates"].row(0)
    assert treated == pytest.approx(beer["California"])
    assert abs(matched - treated) < abs(unadjusted - treated)


def test_mpdta(shared_data):
    tables = epiwerk.effect("did", shared_data / "causal/mpdta.csv", **MPDTA).tables
    published = [-0.0105, -0.0704, -0.1373, -0.1008, 0.0065, -0.0028, -0.0046, -0.0412]
    published += [0.0305, -0.0027, -0.0311, -0.0261]
    assert tables["group_time"]["estimate"].to_list() == pytest.approx(published, abs=5e-5)
    events = [0.0305, -0.0006, -0.0245, -0.0199, -0.0510, -0.1373, -0.1008]
    assert tables["event_study"]["estimate"].to_list() == pytest.approx(events, abs=5e-5)
    means = tables["summary"][1:3]
    assert means["estimate"].to_list() == pytest.approx([-0.0310, -0.0772], abs=5e-5)
    assert means["std_error"].to_list() == pytest.approx(
        [0.0126, 0.0219], rel=0.1
    )  # published from a bootstrap


def test_jena_without_its_neighbours(shared_data):
    germany = shared_data / "germany"
    result = epiwerk.effect(
        "did",
        germany / "district_cases_2021-04-28.csv",
        treated="Jena=2020-04-06",
        sum_over="all",
        since="2020-03-23",
        until="2020-04-26",
        map=germany / "landkreise_simplify200.geojson",
    )
    neighbours = "Left out as neighbours: Weimarer Land (16071), Saale-Holzland-Kreis (16074)."
    assert neighbours in map(str, result.findings)
    assert result.tables["placebos"].height == 409
