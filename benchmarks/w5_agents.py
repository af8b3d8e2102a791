"""W5: a million agents with 20 contacts each, for 100 days, beside epiworldpy.

An SIR epidemic on a small world with a tenth of its links rewired: 1,000 first cases, 0.02 infections a link
and day, recovery at 1/7 a day. Each tool runs in a fresh process, once on 1,000 people to load its code and
then timed, with the making of the network. Memory is the peak of that whole process.
Making the network takes epiworldpy minutes, so its simulation is also timed alone.
"""

from collections.abc import Callable

from benchmarks._memory import in_fresh_process
from benchmarks._peers import installed, print_ratios
from benchmarks._timing import seconds

PEOPLE, CONTACTS, REWIRING, DAYS = 1_000_000, 20, 0.1, 100
FIRST_SHARE, PER_LINK, RECOVERY = 0.001, 0.02, 1 / 7


def with_epiwerk(people: int) -> float:
    """The share of people who were ever infected."""
    import epiwerk

    scenario = epiwerk.Scenario(
        model="sir",
        days=DAYS,
        population=people,
        solver={"method": "agents"},
        parameters={"beta": PER_LINK * CONTACTS, "gamma": RECOVERY},
        initial={"I": FIRST_SHARE * people},
        agents={"network": {"kind": "small-world", "contacts": CONTACTS, "rewiring": REWIRING}},
    )
    return 1 - scenario.ensemble(runs=1, threads=1)["S"][0, -1] / people


def with_epiworldpy(people: int) -> float:
    from epiworldpy.epimodels import ModelSIR

    model = ModelSIR("W5", FIRST_SHARE, PER_LINK, RECOVERY)
    model.verbose_off()
    model.agents_smallworld(people, CONTACTS, False, REWIRING)
    taken = seconds(lambda: model.run(DAYS, 1))
    if people == PEOPLE:
        print(f"{'its run alone':<14}{taken:>7.2f}", flush=True)
    return 1 - model.get_db().get_today_total()["counts"][0] / people


def measure(simulate: Callable[[int], float], people: int) -> tuple[float, float]:
    """Seconds, and the share infected."""
    simulate(1000)
    shares = []
    taken = seconds(lambda: shares.append(simulate(people)))
    return taken, shares[0]


def main() -> None:
    in_fresh_process(with_epiwerk, 1000)  # compiles the solver, if that is still to do
    speeds = {}
    print(f"{'tool':<12}{'seconds':>9}{'agent-days/s':>15}{'peak MB':>9}{'infected':>10}")
    for name, simulate in (("epiwerk", with_epiwerk), ("epiworldpy", with_epiworldpy)):
        if not installed(name):
            continue
        (taken, share), peak = in_fresh_process(measure, simulate, PEOPLE)
        speeds[name] = PEOPLE * DAYS / taken
        print(f"{name:<12}{taken:>9.2f}{speeds[name]:>15,.0f}{peak:>9,.0f}{share:>10.1%}", flush=True)
    print_ratios(speeds)


if __name__ == "__main__":
    main()
