"""The method `agents` against branching processes, renewal theory, percolation and the ODE."""

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq

import epiwerk
from epiwerk.core.engines.agents.networks import neighbours_in
from epiwerk.core.errors import InputError
from epiwerk.core.model.description import GeneratedNetwork
from epiwerk.scenarios.analyses.transmission import fitted_dispersion


def flow(source, target, **keys):
    return {name: end for name, end in (("from", source), ("to", target)) if end} | keys


def sir(rate, stay, **keys):
    flows = {"infection": flow("S", "I", rate=rate), "recovery": flow("I", "R", stay=stay)}
    return {"compartments": ["S", "I", "R"], "infected": ["I"], "flows": flows} | keys


def scenario(model, population, days, first=1, runs=1, **keys):
    usual = {"solver": {"method": "agents", "runs": runs}, "initial": {"I": first}}
    return usual | {"model": model, "population": population, "days": days} | keys


def paths(keys, **options):
    return epiwerk.Scenario(**keys).ensemble(**options)


@pytest.mark.parametrize(("k", "chance"), [(None, 0.10736), (1, 0.4), (0.1, 0.86069)])
def test_extinction(k, chance):
    model = sir("2.5 * S * I / N if I + R < 100 else 0", 1)  # a chain of 100 has taken off
    keys = scenario(model, 1e8, 40, runs=4000, agents={"dispersion": k})
    assert np.mean(paths(keys)["R"][:, -1] < 100) == pytest.approx(
        chance, abs=3.5 * (chance * (1 - chance) / 4000) ** 0.5
    )


@pytest.mark.parametrize(("r0", "growth"), [(1.5, 0.070315), (2, 0.123975), (3, 0.206037)])
def test_renewal_growth(r0, growth):
    window = {"I": {"points": [[0, 0], [1.5, 1]], "between": "step"}}
    model = sir(f"{r0} / 9 * S * I / N", 10.5, infectiousness=window)
    ill = paths(scenario(model, 1e10, 45, first=int(5e5 * np.exp(-45 * growth))))["I"][0]
    assert np.polyfit(np.arange(25, 46), np.log(ill[25:]), 1)[0] == pytest.approx(growth, rel=0.025)


@pytest.mark.parametrize("agents", [None, {"groups": {"all": 8}}, {"network": {"contacts": 7}}])
def test_final_sizes_of_a_small_sir(agents):
    pair = 0.3 / (7 if agents and "network" in agents else 8)
    reached, exact = np.zeros((8, 10)), np.zeros(8)
    reached[7, 1] = 1
    for s in range(7, -1, -1):
        infects = pair * s / (pair * s + 0.1)
        for i in range(8, 0, -1):
            reached[s, i - 1] += reached[s, i] * (1 - infects)
            reached[s - 1, i + 1] += reached[s, i] * infects
        exact[s] = reached[s, 0]
    left = paths(scenario("sir", 8, 250, runs=10_000, agents=agents))["S"][:, -1]
    assert stats.chisquare(np.bincount(left.astype(int)), exact * len(left)).pvalue > 1e-3


RICH = {
    "compartments": ["S", "E", "I", "R", "D"],
    "infected": ["E", "I"],
    "dead": ["D"],
    "parameters": {"beta": 0.5, "doses": {"points": [[0, 0], [30, 400]]}},
    "auxiliary": {"fear": {"change": "I / N - fear / 10"}},
    "infectiousness": {"I": {"points": [[0, 0.5], [2, 2], [8, 0]]}},
    "flows": {
        "infection": flow("S", "E", rate="beta * S * (I + 0.2 * E + 100) / living / (1 + fear)"),
        "onset": flow("E", "I", stay={"distribution": "gamma", "mean": 3, "sd": 1.5}),
        "recovery": flow("I", "R", stay={"distribution": "uniform", "low": 4, "high": 8}),
        "death": flow("I", "D", share=0.1),
        "departure": flow("I", None, rate="0.03 * I"),
        "birth": flow(None, "S", rate="0.004 * N"),
        "vaccination": flow("S", "R", rate="doses"),
        "waning": flow("R", "S", rate="0.01 * R"),
    },
}


@pytest.mark.parametrize(
    "agents", [None, {"dispersion": 1, "groups": {"a": 30_000, "b": 70_000}, "movement": 0.02}]
)
def test_a_large_population_follows_the_ode(agents):
    measures = [
        {"parameter": "beta", "when": "I > 8000", "multiply": 0.7},
        {"parameter": "beta", "from": 40, "ramp": 5, "multiply": 1.3},
    ]
    keys = scenario(RICH, 100_000, 60, first=1000, runs=3, measures=measures, agents=agents)
    found, smooth = paths(keys), paths(keys | {"solver": {"method": "ode"}})
    for name, path in smooth.items():
        assert np.abs(found[name].mean(axis=0) - path[0]).max() < 0.05 * path.max(), name


def test_percolation_on_a_random_network():
    passes = 1 - np.exp(-0.5 / 5 * 4)  # along one link, in a fixed stay
    size = brentq(lambda z: 1 - 0.999 * np.exp(-5 * passes * z) - z, 0.01, 1)
    keys = scenario(sir("0.5 * S * I / N", 4), 100_000, 300, 100, 3, agents={"network": {"contacts": 5}})
    assert paths(keys)["R"][:, -1].mean() / 100_000 == pytest.approx(size, abs=0.01)


@pytest.mark.parametrize("kind", ["random", "small-world", "scale-free"])
def test_networks_are_simple_and_mutual(kind):
    offsets, neighbours = neighbours_in(GeneratedNetwork(kind, 7, 0.1), 5000, 1)
    degrees = np.diff(offsets)
    links = set(zip(np.repeat(np.arange(5000), degrees).tolist(), neighbours.tolist(), strict=True))
    assert len(links) == len(neighbours)
    assert all(a != b and (b, a) in links for a, b in links)
    assert degrees.mean() == pytest.approx(7, rel=0.03)
    assert (degrees.max() > 60) == (kind == "scale-free")


def test_paths_depend_on_the_seed_alone():
    event = {"day": 3.5, "attendees": 100, "chance": 0.1}
    agents = {"dispersion": 0.5, "groups": {"a": 200, "b": 300}, "movement": 0.05, "events": [event]}
    keys = scenario(RICH, 500, 40, first=20, parameters={"doses": 1}, agents=agents)
    many = paths(keys, runs=40, threads=2)["I"]
    assert np.array_equal(many[:8], paths(keys, runs=8, threads=1)["I"])
    assert not np.array_equal(many[:8], paths(keys, runs=8, seed=2)["I"])
    late = paths(keys | {"measures": [{"parameter": "beta", "from": 10, "multiply": 0.3}]}, runs=8)["I"]
    assert np.array_equal(many[:8, :11], late[:, :11])


def test_doses_end_with_the_people():
    model = {"compartments": ["S", "V"], "flows": {"jab": flow("S", "V", rate="30")}}
    keys = scenario(model, 100, 10, runs=5, initial={}, agents={"groups": {"a": 40, "b": 60}})
    assert (paths(keys)["V"] == np.minimum(30 * np.arange(11), 100)).all()


def test_who_infected_whom():
    model = sir("0.2 * S * I / N", 4)
    tables = epiwerk.run(scenario(model, 1e9, 400, 500, 20, agents={"dispersion": 0.3})).tables
    row = tables["transmission"].row(0, named=True)
    assert row["cases"] == row["completed"]
    assert row["mean_offspring"] == pytest.approx(0.8, rel=0.03)
    assert row["dispersion"] == pytest.approx(0.3, rel=0.05)
    assert row["generation_interval"] == pytest.approx(2, rel=0.02)
    assert row["generation_interval_sd"] == pytest.approx(4 / 12**0.5, rel=0.02)
    assert tables["true_r"]["r"][0] == pytest.approx(0.8, rel=0.07)
    tree = tables["tree"].filter(run=3)
    later = tree.drop_nulls("infector")
    assert (later["day"] - tree["day"].gather(later["infector"])).is_between(0, 4).all()


def test_counts_narrower_than_poisson_have_no_dispersion():
    assert fitted_dispersion(np.array([10, 100, 10])) is None


def test_an_event_infects_the_invited_by_its_chance():
    event = {"day": "2021-01-03", "attendees": 202, "infectious": 2, "chance": 0.1, "groups": ["a", "b"]}
    agents = {"groups": {"a": 100, "b": 900, "c": 50}, "first_cases": "a", "events": [event]}
    keys = scenario(sir("beta * S * I / N", 5), 1050, 4, 2, 300, start="2021-01-01", agents=agents)
    tables = epiwerk.run(keys | {"parameters": {"beta": 0}}).tables
    assert tables["events"].select("attendees", "infectious").row(0) == (202, 2)
    assert tables["events"]["infections"][0] == pytest.approx(200 * (1 - 0.9**2), rel=0.03)
    assert tables["groups"].filter(day=1)["infected_high"].to_list() == [2, 0, 0]
    assert tables["groups"].filter(day=2)["infected_high"].gt(2).to_list() == [True, True, False]


@pytest.mark.parametrize(
    ("movement", "left"),
    [([{"from": "a", "to": "b", "rate": 0.1}], np.exp(-1)), (0.1, 0.5 + 0.5 * np.exp(-2))],
)
def test_movement(movement, left):
    agents = {"groups": {"a": 2000, "b": 2000}, "first_cases": "a", "movement": movement}
    groups = epiwerk.run(scenario(sir("0", 99), 4000, 10, 2000, 30, agents=agents)).tables["groups"]
    assert groups.filter(day=10)["I"][0] == pytest.approx(2000 * left, rel=0.02)


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("from,to\nAda,Bo\nBo,Cy\nCy,Bo\nDi,Ed\n", "Ada"),
        ("a;b\n1;2\n2;3\n3;2\n4;5\n", 1),
        ("1,2\n2,3\n3,2\n4,5\n", 1),
        ("1 2\n2 3\n3 2\n4 5\n", 1),
    ],
)
def test_an_edge_list(tmp_path, text, first):
    (tmp_path / "links.csv").write_text(text)
    agents = {"network": {"file": str(tmp_path / "links.csv")}, "first_cases": first}
    result = epiwerk.run(scenario(sir("100 * S * I / N", 1), 5, 5, runs=20, agents=agents))
    assert result.tables["runs"]["final_R"].unique().to_list() == [3]
    assert any("1 of its 4 rows" in finding.text for finding in result.findings)


def test_another_method_warns():
    result = epiwerk.run(scenario("sir", 100, 5, agents={"dispersion": 1}), method="ode")
    assert any(f.level == "warning" and "[agents]" in f.text for f in result.findings)


@pytest.mark.parametrize(
    ("agents", "message"),
    [
        ({"groups": {"a": 10}}, "groups hold 10"),
        ({"groups": {"a": 1, "b": 99}, "first_cases": "a"}, "holds only 1"),
        ({"first_cases": "x"}, "no group 'x'"),
        ({"dispersion": 0}, "cannot be 0"),
        ({"dispersion": "k"}, "Unknown name 'k'"),
        ({"dispersion": "1 / I"}, "not known before"),
        ({"movement": 0.1}, "two groups"),
        ({"network": {"contacts": 100}}, "cannot have 100 contacts"),
        ({"network": {"contacts": 4, "rewiring": 0.1}}, "does not apply"),
        ({"events": [{"day": 1, "attendees": 5, "chance": 20}]}, "cannot be 20"),
    ],
)
def test_bad_input(agents, message):
    with pytest.raises(InputError, match=message):
        epiwerk.run(scenario("sir", 100, 5, first=2, agents=agents))


def test_too_many_people_are_refused_at_once():
    with pytest.raises(InputError, match="more than 100,000,000"):
        epiwerk.run(scenario("sir", 120e6, 5, agents={"network": {"contacts": 2}}))


def test_an_outbreak_that_will_outgrow_the_limit_is_refused_before_the_run(monkeypatch):
    monkeypatch.setattr("epiwerk.core.engines.solvers.agents.solver.solve", None)
    with pytest.raises(InputError, match="more than 100,000,000"):
        paths(scenario("sir", 1e9, 300, first=100))


@pytest.mark.parametrize("sd", [1e-7, 0.5, 3, 9])
def test_stays_end_in_order_and_by_their_distribution(sd):
    stay = {"distribution": "gamma", "mean": 4.0000001, "sd": sd}
    left = paths(scenario(sir("0", stay), 1e7, 30, first=200_000))["I"][0] / 200_000
    assert left == pytest.approx(
        stats.gamma.sf(np.arange(31), (4.0000001 / sd) ** 2, scale=sd**2 / 4.0000001), abs=0.004
    )
