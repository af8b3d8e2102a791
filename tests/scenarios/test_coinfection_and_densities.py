"""Coinfection, germs and hosts with a life of their own, and numbers that are not whole people."""

import pytest
from written_models import scenario

import epiwerk

BOTH = """S > A: 0.3*S*(A+AB)/N; S > B: 0.15*S*(B+AB)/N; A > AB: more*0.15*A*(B+AB)/N; B > AB: 0.3*B*(A+AB)/N
A > S: 0.1*A; B > S: 0.1*B; AB > B: slower*0.1*AB; AB > A: 0.1*AB"""
TURNOVER = "; > S: 0.01*N; S >: 0.01*S; A >: 0.01*A; B >: 0.01*B; AB >: 0.01*AB"
AGES = {"population": {"young": 40_000, "old": 60_000}, "contacts": [[0.7, 0.3], [0.2, 0.8]]}


def told(result):
    return " ".join(finding.text for finding in result.findings)


def coinfection(extra="", more=1, slower=1):
    start = {"S": 99_800, "A": 100, "B": 100}
    return scenario(BOTH + extra, "A B AB", start, days=1500, more=more, slower=slower)


@pytest.mark.parametrize(
    ("keys", "leaving"),
    [
        (coinfection(), 0.1),
        (coinfection(TURNOVER, more=2, slower=0.5), 0.11),
        (coinfection(more=2, slower=0.5) | {"ages": AGES}, 0.1),
    ],
)
def test_with_coinfection_each_r_is_1_in_the_steady_state(keys, leaving):
    result = epiwerk.run(keys)
    summary, last = result.tables["summary"].row(0, named=True), result.tables["series"].row(-1, named=True)
    assert (summary["r0_A"], summary["r0_B"]) == pytest.approx((0.3 / leaving, 0.15 / leaving))
    assert (last["r_effective_A"], last["r_effective_B"]) == pytest.approx((1, 1), abs=1e-4)
    assert "do not describe this run" not in told(result)


@pytest.mark.parametrize(
    ("recovery", "growth", "cause"), [(0.2, 0.3, "The germs in B last"), (0, 0, "infectious for ever")]
)
def test_an_infinite_r0_gets_its_own_cause(recovery, growth, cause):
    germs = {"B": "10*I + growth*B*(1 - B/1e7) - 0.2*B"}
    arrows, start = "S > I: S*B/(1e6 + B); I > R: recovery*I", {"S": 9_990, "I": 10}
    text = told(epiwerk.run(scenario(arrows, "I", start, auxiliary=germs, recovery=recovery, growth=growth)))
    assert cause in text
    assert "another wave" not in text


@pytest.mark.parametrize(
    ("hatching", "said"), [("0.05*(M + V)", True), ("0.1*(M + V)", False), ("500", False)]
)
def test_hosts_without_an_equilibrium_are_named(hatching, said):
    arrows = f"S > I: 0.2*S*V/N; I > R: I/6; M > V: 0.2*M*I/N; M >: 0.1*M; V >: 0.1*V; > M: {hatching}"
    hosts = {"hosts": {"mosquitoes": ["M", "V"]}}
    result = epiwerk.run(scenario(arrows, "I V", {"S": 9_990, "I": 10, "M": 30_000}, model=hosts))
    assert ("numbers of day 0 for mosquitoes" in told(result)) == said


def test_densities_are_not_rounded_to_whole_people():
    result = epiwerk.run({"model": "sir", "days": 200, "population": 2, "initial": {"I": 0.01}})
    row = result.tables["summary"].row(0, named=True)
    assert f"There are {row['infections']:.3g} infections" in told(result)
    assert f"peaks at {row['peak_infected']:.3g} " in told(result)


@pytest.mark.parametrize("omega", [0, 0.01])
def test_attack_rates_say_when_they_include_reinfections(omega):
    ages = AGES | {"contacts": [[1.5, 0.3], [0.2, 0.8]]}
    keys = {"model": "sirs", "days": 100, "initial": {"I": 10}, "parameters": {"omega": omega}, "ages": ages}
    assert ("includes reinfections" in told(epiwerk.run(keys))) == bool(omega)


def test_events_of_one_name_are_told_apart():
    pulses = {f"day{day}": {"events": [{"from": "S", "to": "R", "share": 0.5, "day": day}]} for day in (5, 9)}
    keys = {"model": "sir", "days": 20, "population": 1000, "initial": {"I": 1}}
    text = told(epiwerk.run(keys | {"scenarios": {"none": {}} | pulses}))
    assert "day = 5" in text
    assert "day = 9" in text


@pytest.mark.parametrize(("rate", "warned"), [("S*L", True), ("S*L + 0.3*S*I/N", False)])
def test_a_force_of_infection_that_feeds_itself_is_not_taken_for_r0_0(rate, warned):
    model = {
        "compartments": ["S", "I", "R"],
        "infected": ["I"],
        "auxiliary": {"L": {"initial": 3e-5, "change": "(0.3*S/N - 0.1)*L"}},
        "flows": {
            "infection": {"from": "S", "to": "I", "rate": rate},
            "recovery": {"from": "I", "to": "R", "rate": "0.1*I"},
        },
    }
    result = epiwerk.run({"model": model, "days": 200, "population": 100_000, "initial": {"I": 10}})
    assert ("all infections count as coming from outside" in told(result)) == warned
