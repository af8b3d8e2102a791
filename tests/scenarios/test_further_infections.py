"""Superinfections and infection at birth: in the totals, with strata, and in the herd threshold."""

import math

import pytest
from written_models import Oracle, scenario

import epiwerk

STRAINS = "S > A: 0.4*k*S*A/N; S > B: 0.18*k*S*B/N; A > S: 0.1*A; B > S: 0.2*B; A > B: "
BIRTHS = """S > I: b*S*I/N; > I: q*0.01*I; > S: 0.01*((1 - p)*(N - q*I) - p*q*I); > V: 0.01*p*N
S >: 0.01*S; I >: 0.01*I; V >: 0.01*V"""
AGES = {"population": {"0-14": 40_000, "15+": 60_000}, "contacts": [[4, 6], [4, 6]]}


def told(result):
    return " ".join(finding.text for finding in result.findings)


def summary(result):
    return result.tables["summary"].row(0, named=True)


def strains(last="0.36*k*A*B/N", k=1, **keys):
    return scenario(STRAINS + last, "A B", {"S": 89_000, "A": 10_000, "B": 1_000}, days=100, k=k) | keys


def mothers(b=0.004, q=0.9, p=0):
    start = {"S": 9_990 - 10_000 * p, "I": 10, "V": 10_000 * p}
    return scenario(BIRTHS, "I", start, days=2000, b=b, q=q, p=p)


def test_superinfections_count_for_the_variant_that_is_caught():
    result = epiwerk.run(strains())
    row, series = summary(result), result.tables["series"]
    assert row["infections_of_A"] == pytest.approx(row["total_f0"])
    assert row["infections_of_B"] == pytest.approx(row["total_f1"] + row["total_f4"])
    assert row["infections"] == pytest.approx(row["infections_of_A"] + row["infections_of_B"])
    assert series["infections"].sum() == pytest.approx(row["infections"])
    assert series["incidence_7d"][-1] == pytest.approx(series["infections"][-7:].sum())
    assert f"{row['total_f4'] / row['infections']:.0%} are of people who already carry" in told(result)


@pytest.mark.parametrize("last", ["0.01*A", "0.01*A*(1 + B/N)"])
def test_a_mutation_is_no_infection(last):
    row = summary(epiwerk.run(strains(last)))
    assert row["infections"] == pytest.approx(row["total_f0"] + row["total_f1"])


def test_tracing_by_the_infected_is_no_infection():
    arrows = "S > E: 0.4*S*I/N; E > I: 0.2*E; E > Q: 2*E*I/N; I > R: 0.1*I; Q > R: 0.1*Q"
    row = summary(epiwerk.run(scenario(arrows, "E I Q", {"S": 9_990, "I": 10})))
    assert row["infections"] == pytest.approx(row["total_f0"])


@pytest.mark.parametrize(("method", "within"), [("ode", 1e-5), ("binomial", 0.1), ("agents", 0.1)])
def test_superinfections_pass_by_the_contacts_of_ages(method, within):
    plain = summary(epiwerk.run(strains(days=30)))
    result = epiwerk.run(strains(k=0.1, ages=AGES, days=30), method=method, runs=1)
    for name in ("total_f4", "infections", "r0_A", "r0_B"):
        assert summary(result)[name] == pytest.approx(plain[name], rel=within)
    assert result.tables["ages"]["infections"].sum() == pytest.approx(summary(result)["infections"])


def test_levels_add_up_to_the_total_with_superinfections():
    result = epiwerk.run(strains(dimensions={"risk": {"levels": {"low": 0.7, "high": 0.3}}}))
    whole = summary(epiwerk.run(strains()))["infections"]
    assert result.tables["levels"]["infections"].sum() == pytest.approx(whole, rel=1e-5)
    assert summary(result)["infections"] == pytest.approx(whole, rel=1e-5)


def test_those_born_infected_count_and_immigrants_do_not():
    result = epiwerk.run(mothers())
    row = summary(result)
    assert row["infections"] == pytest.approx(row["total_f0"] + row["total_f1"])
    assert f"{row['total_f1'] / row['infections']:.0%} are of those who are born infected (f1)" in told(
        result
    )
    row = summary(
        epiwerk.run(scenario("S > I: 0.3*S*I/N; I > S: 0.2*I; > I: N/5e3", "I", {"S": 9_990, "I": 10}))
    )
    assert row["infections"] == pytest.approx(row["total_f0"])


def test_a_move_written_as_an_exit_and_an_entry_counts_once():
    arrows = "S > E: 0.3*S*I/N; E >: 0.2*E; > I: 0.2*E; I > R: 0.1*I"
    row = summary(epiwerk.run(scenario(arrows, "E I", {"S": 9_990, "I": 10})))
    assert row["infections"] == pytest.approx(row["total_f0"])


@pytest.mark.parametrize("ages", [{}, {"ages": {"population": AGES["population"]}}])
def test_infected_births_of_a_demography_count_too(ages):
    demography = {"birth_rate": 0.01, "death_rate": 0.01, "born_into": {"I": "0.9*I/N"}}
    keys = scenario("S > I: 0.004*S*I/N", "I", {"S": 99_900, "I": 100}, days=2000)
    result = epiwerk.run(keys | {"demography": demography | {"ageing": bool(ages)}} | ages)
    row, infected = summary(result), result.tables["series"]["I"]
    assert row["infections"] == pytest.approx(infected[-1] - 100 + 0.01 * infected.sum(), rel=0.01)
    if ages:
        assert result.tables["ages"]["infections"].sum() == pytest.approx(row["infections"])
    else:
        assert (row["r0"], row["herd_threshold"]) == pytest.approx((1.3, 0.75))


def test_with_infection_at_birth_the_herd_threshold_is_where_growth_ends():
    result = epiwerk.run(mothers())
    row = summary(result)
    assert (row["r0"], row["type_reproduction"], row["herd_threshold"]) == pytest.approx((1.3, 4, 0.75))
    assert Oracle(mothers(p=0.75)).growth({"S": 2_500, "V": 7_500}, ["I"]) == pytest.approx(0, abs=1e-12)
    assert "the herd threshold is 75%" in told(result)
    assert "host" not in told(result)
    assert "herd threshold" not in told(epiwerk.run(mothers(b=0.05, q=0.005)))


def test_births_that_keep_a_disease_going_leave_no_herd_threshold():
    keys = scenario("S > I: 0.004*S*I/N; > I: 0.011*I; I >: 0.01*I", "I", {"S": 9_990, "I": 10})
    result = epiwerk.run(keys)
    assert summary(result)["herd_threshold"] is None
    assert "Infection at birth keeps the disease going" in told(result)


def test_r0_is_infinite_where_only_meeting_others_ends_an_infection():
    result = epiwerk.run(scenario("S > I: S*I/N; I > R: I*(I + R)/N", "I", {"S": 9_990, "I": 10}))
    assert summary(result)["r0"] == math.inf
    assert "a lone case would stay infectious for ever" in told(result)


@pytest.mark.parametrize(("span", "said"), [({"until": 50}, True), ({}, False), ({"from": 9}, False)])
def test_an_r0_under_a_measure_that_is_lifted_says_so(span, said):
    keys = scenario("S > I: b*S*I/N; I > R: 0.1*I", "I", {"S": 9_990, "I": 10}, b=0.3)
    result = epiwerk.run(keys | {"measures": [{"name": "masks", "parameter": "b", "multiply": 0.3} | span]})
    assert ("The R0 of 0.9 and the herd threshold hold only under “masks”" in told(result)) == said
