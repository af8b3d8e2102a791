"""The field's terms in plain words. The web page and the manual both take them from here."""

from typing import NamedTuple

from epiwerk.core.text.messages import message


class Term(NamedTuple):
    """`name` is the word that epiwerk uses, and `also` lists those that a reader may look for instead."""

    name: str
    also: str
    meaning: str


# Readers get them in the alphabetical order of their language, so the order here is that of the keys.
TERMS = {
    "agent_based": Term(
        message("glossary.agent_based", "Agent-based model"),
        message("glossary.agent_based.also", "individual-based model, ABM"),
        message(
            "glossary.agent_based.meaning",
            "A model that follows each person instead of groups, so that households and who infected whom "
            "can matter.",
        ),
    ),
    "alert": Term(
        message("glossary.alert", "Alert"),
        message("glossary.alert.also", "aberration, outbreak signal"),
        message(
            "glossary.alert.meaning",
            "A count that is higher than the past leads one to expect. Among many regions and weeks, some "
            "alerts come by chance.",
        ),
    ),
    "attack_rate": Term(
        message("glossary.attack_rate", "Attack rate"),
        message("glossary.attack_rate.also", "cumulative incidence, final size"),
        message(
            "glossary.attack_rate.meaning",
            "The share of a group that is infected or falls ill over the whole of an outbreak.",
        ),
    ),
    "backtest": Term(
        message("glossary.backtest", "Backtest"),
        message("glossary.backtest.also", "retrospective evaluation"),
        message(
            "glossary.backtest.meaning",
            "Forecasts made for past weeks from only what was known then, and compared with what happened.",
        ),
    ),
    "bayesian": Term(
        message("glossary.bayesian", "Bayesian estimate"),
        message("glossary.bayesian.also", "prior, posterior, MCMC"),
        message(
            "glossary.bayesian.meaning",
            "An estimate that joins what was plausible beforehand (the prior) with the data. The result "
            "(the posterior) says how probable each value is.",
        ),
    ),
    "case_fatality": Term(
        message("glossary.case_fatality", "Case fatality ratio"),
        message("glossary.case_fatality.also", "CFR, case fatality rate"),
        message(
            "glossary.case_fatality.meaning",
            "Deaths as a share of reported cases. It is too low while cases are still open, and higher than "
            "the share of all the infected who die if mild infections are missed.",
        ),
    ),
    "case_list": Term(
        message("glossary.case_list", "Case list"),
        message("glossary.case_list.also", "line list"),
        message(
            "glossary.case_list.meaning",
            "A table with a row for each case, with dates such as onset and report, and details such as age.",
        ),
    ),
    "compartment": Term(
        message("glossary.compartment", "Compartment"),
        message("glossary.compartment.also", "state, class"),
        message(
            "glossary.compartment.meaning",
            "A group of people in the same state, such as susceptible, infectious or recovered. A model "
            "counts how many are in each.",
        ),
    ),
    "constraint": Term(
        message("glossary.constraint", "Constraint"),
        message("glossary.constraint.also", "limit"),
        message(
            "glossary.constraint.meaning",
            "What a policy must keep to, such as never needing more intensive care beds than there are.",
        ),
    ),
    "did": Term(
        message("glossary.did", "Difference-in-differences"),
        message("glossary.did.also", "DiD, event study"),
        message(
            "glossary.did.meaning",
            "The change in the regions that took a measure, less the change in those that did not. It "
            "assumes that both would otherwise have moved in parallel.",
        ),
    ),
    "dispersion": Term(
        message("glossary.dispersion", "Dispersion"),
        message("glossary.dispersion.also", "k, overdispersion, superspreading"),
        message(
            "glossary.dispersion.meaning",
            "How unevenly cases pass an infection on. With a small k, most infect nobody and a few infect "
            "many. Counts that scatter more than chance explains are called overdispersed.",
        ),
    ),
    "doubling_time": Term(
        message("glossary.doubling_time", "Doubling time"),
        message("glossary.doubling_time.also", "halving time"),
        message(
            "glossary.doubling_time.meaning",
            "The days in which the counts would double, or halve, if they kept their present pace.",
        ),
    ),
    "ensemble": Term(
        message("glossary.ensemble", "Ensemble"),
        message("glossary.ensemble.also", "Monte Carlo simulation"),
        message(
            "glossary.ensemble.meaning",
            "Many runs of a model with other random numbers or inputs, whose spread shows the uncertainty. "
            "In a forecast, the combination of several methods.",
        ),
    ),
    "epidemic_curve": Term(
        message("glossary.epidemic_curve", "Epidemic curve"),
        message("glossary.epidemic_curve.also", "epi curve"),
        message(
            "glossary.epidemic_curve.meaning",
            "The number of new cases by day or week, as bars. Its shape hints at whether the cases had one "
            "source or infected each other.",
        ),
    ),
    "epidemic_threshold": Term(
        message("glossary.epidemic_threshold", "Epidemic threshold"),
        message("glossary.epidemic_threshold.also", "intensity levels, moving epidemic method"),
        message(
            "glossary.epidemic_threshold.meaning",
            "The level above which a seasonal wave counts as begun. It comes from former seasons, as do the "
            "levels medium, high and very high.",
        ),
    ),
    "event": Term(
        message("glossary.event", "Event"),
        message("glossary.event.also", "pulse, importation"),
        message(
            "glossary.event.meaning",
            "Something that happens at one moment in a model, such as the arrival of infected people or a "
            "day of vaccinations.",
        ),
    ),
    "excess": Term(
        message("glossary.excess", "Excess deaths"),
        message("glossary.excess.also", "excess mortality"),
        message(
            "glossary.excess.meaning",
            "The deaths beyond those that former years lead one to expect for the time of year.",
        ),
    ),
    "fit": Term(
        message("glossary.fit", "Fit"),
        message("glossary.fit.also", "calibration, parameter estimation"),
        message(
            "glossary.fit.meaning",
            "Choosing a model’s unknown values so that it matches the reported data. If one of them is "
            "changed afterwards, the model may no longer match.",
        ),
    ),
    "flow": Term(
        message("glossary.flow", "Flow"),
        message("glossary.flow.also", "transition"),
        message(
            "glossary.flow.meaning",
            "The movement of people from one compartment to another, such as infection or recovery.",
        ),
    ),
    "forecast": Term(
        message("glossary.forecast", "Forecast"),
        message("glossary.forecast.also", "prediction"),
        message(
            "glossary.forecast.meaning",
            "What is likely to be reported in the next weeks, with a range. A projection, by contrast, says "
            "what would happen under stated assumptions.",
        ),
    ),
    "generation_time": Term(
        message("glossary.generation_time", "Generation time"),
        message("glossary.generation_time.also", "generation interval"),
        message(
            "glossary.generation_time.meaning",
            "The time from a person’s infection to the infection of those whom they infect.",
        ),
    ),
    "growth_rate": Term(
        message("glossary.growth_rate", "Growth rate"),
        message("glossary.growth_rate.also", "exponential growth"),
        message(
            "glossary.growth_rate.meaning",
            "How fast the counts change, in percent a day. Unlike the reproduction number, it needs no "
            "assumption about the disease.",
        ),
    ),
    "herd_immunity": Term(
        message("glossary.herd_immunity", "Herd immunity"),
        message("glossary.herd_immunity.also", "herd threshold, population immunity"),
        message(
            "glossary.herd_immunity.meaning",
            "Protection for all once so many are immune that each case infects less than one other. A wave "
            "that is under way goes on past this threshold.",
        ),
    ),
    "hot_spot": Term(
        message("glossary.hot_spot", "Hot spot"),
        message("glossary.hot_spot.also", "spatial cluster, Moran’s I"),
        message(
            "glossary.hot_spot.meaning",
            "A region with a high value whose neighbours are high too. Moran’s I says for the whole map how "
            "alike neighbours are.",
        ),
    ),
    "incidence": Term(
        message("glossary.incidence", "Incidence"),
        message("glossary.incidence.also", "7-day incidence, notification rate"),
        message(
            "glossary.incidence.meaning",
            "New cases in a period for each 100,000 people, so that places of different size can be "
            "compared.",
        ),
    ),
    "incubation": Term(
        message("glossary.incubation", "Incubation period"),
        message("glossary.incubation.also", "time to onset"),
        message(
            "glossary.incubation.meaning",
            "The time from infection to the first symptoms. It may be longer than the latent period, and "
            "people are then infectious before they feel ill.",
        ),
    ),
    "infection_fatality": Term(
        message("glossary.infection_fatality", "Infection fatality ratio"),
        message("glossary.infection_fatality.also", "IFR"),
        message(
            "glossary.infection_fatality.meaning",
            "Deaths as a share of all infections, including those that were never reported.",
        ),
    ),
    "infectious_period": Term(
        message("glossary.infectious_period", "Infectious period"),
        message("glossary.infectious_period.also", "days infectious"),
        message(
            "glossary.infectious_period.meaning", "How long an infected person can infect others, on average."
        ),
    ),
    "interval": Term(
        message("glossary.interval", "95% interval"),
        message("glossary.interval.also", "confidence interval, credible interval, prediction interval"),
        message(
            "glossary.interval.meaning",
            "The range that should hold the true value in 19 of 20 cases, if the assumptions are right. The "
            "wider it is, the less the data tell.",
        ),
    ),
    "latent_period": Term(
        message("glossary.latent_period", "Latent period"),
        message("glossary.latent_period.also", "pre-infectious period"),
        message(
            "glossary.latent_period.meaning",
            "The time from infection until a person can infect others. A model calls these people exposed.",
        ),
    ),
    "measure": Term(
        message("glossary.measure", "Measure"),
        message("glossary.measure.also", "intervention, NPI"),
        message(
            "glossary.measure.meaning",
            "Something done to change an epidemic’s course, such as closing schools. In a model, it changes "
            "an input for a time.",
        ),
    ),
    "nowcast": Term(
        message("glossary.nowcast", "Nowcast"),
        message("glossary.nowcast.also", "correction for right truncation"),
        message(
            "glossary.nowcast.meaning",
            "An estimate of what the latest counts will be once the late reports are in.",
        ),
    ),
    "objective": Term(
        message("glossary.objective", "Objective"),
        message("glossary.objective.also", "aim, cost function"),
        message(
            "glossary.objective.meaning",
            "The figure that the search for a policy makes as small or as large as it can, such as deaths "
            "or days under measures.",
        ),
    ),
    "p_value": Term(
        message("glossary.p_value", "p-value"),
        message("glossary.p_value.also", "statistical significance"),
        message(
            "glossary.p_value.meaning",
            "How often chance alone would give a difference at least this large. It says nothing about how "
            "large or important an effect is.",
        ),
    ),
    "panel": Term(
        message("glossary.panel", "Panel table"),
        message("glossary.panel.also", "longitudinal data"),
        message(
            "glossary.panel.meaning",
            "A table with a row for each unit and period, such as each state in each year.",
        ),
    ),
    "pareto_front": Term(
        message("glossary.pareto_front", "Pareto front"),
        message("glossary.pareto_front.also", "trade-off curve, efficient frontier"),
        message(
            "glossary.pareto_front.meaning",
            "The policies that cannot be bettered in one aim without doing worse in another. Which of them "
            "is best is a matter of values.",
        ),
    ),
    "policy": Term(
        message("glossary.policy", "Policy"),
        message("glossary.policy.also", "strategy, optimal control"),
        message(
            "glossary.policy.meaning",
            "One choice of all that may be decided, such as when a measure starts and how strong it is.",
        ),
    ),
    "positivity": Term(
        message("glossary.positivity", "Percent positive"),
        message("glossary.positivity.also", "test positivity"),
        message(
            "glossary.positivity.meaning",
            "The share of tests that are positive. It depends on who is tested as well as on how many are "
            "infected.",
        ),
    ),
    "predictive_value": Term(
        message("glossary.predictive_value", "Predictive value"),
        message("glossary.predictive_value.also", "PPV, NPV"),
        message(
            "glossary.predictive_value.meaning",
            "The chance that a test’s result is right. Where an infection is rare, many positive results "
            "are false even with a good test.",
        ),
    ),
    "prevalence": Term(
        message("glossary.prevalence", "Prevalence"),
        message("glossary.prevalence.also", "active cases"),
        message(
            "glossary.prevalence.meaning",
            "The number or share of people who are infected at one time. Incidence counts only the new ones.",
        ),
    ),
    "r0": Term(
        message("glossary.r0", "R0"),
        message("glossary.r0.also", "basic reproduction number"),
        message(
            "glossary.r0.meaning",
            "How many people one case infects on average where nobody is immune and no measure is in force.",
        ),
    ),
    "report_delay": Term(
        message("glossary.report_delay", "Reporting delay"),
        message("glossary.report_delay.also", "notification delay, backfill"),
        message(
            "glossary.report_delay.meaning",
            "The time until a case shows in the data. Because of it, the latest counts are often too low, "
            "and all of them tell of earlier infections.",
        ),
    ),
    "reported_share": Term(
        message("glossary.reported_share", "Reported share"),
        message("glossary.reported_share.also", "ascertainment, under-reporting"),
        message(
            "glossary.reported_share.meaning",
            "The share of infections that become reported cases. The rest go undetected.",
        ),
    ),
    "rt": Term(
        message("glossary.rt", "Rt"),
        message("glossary.rt.also", "effective reproduction number"),
        message(
            "glossary.rt.meaning",
            "How many people one case infects on average at present. Above 1 the epidemic grows, and below "
            "1 it shrinks.",
        ),
    ),
    "scenario": Term(
        message("glossary.scenario", "Scenario"),
        message("glossary.scenario.also", "what-if, counterfactual"),
        message(
            "glossary.scenario.meaning",
            "A model with one set of assumptions and measures. Scenarios are for comparing choices, and are "
            "not forecasts.",
        ),
    ),
    "seir": Term(
        message("glossary.seir", "SEIR model"),
        message("glossary.seir.also", "SIR, compartmental model"),
        message(
            "glossary.seir.meaning",
            "A model in which people pass from susceptible to exposed, infectious and recovered. SIR leaves "
            "out the exposed.",
        ),
    ),
    "sensitivity": Term(
        message("glossary.sensitivity", "Sensitivity"),
        message("glossary.sensitivity.also", "true positive rate"),
        message("glossary.sensitivity.meaning", "The share of the infected whom a test finds."),
    ),
    "serial_interval": Term(
        message("glossary.serial_interval", "Serial interval"),
        message("glossary.serial_interval.also", "onset-to-onset interval"),
        message(
            "glossary.serial_interval.meaning",
            "The time from one case’s first symptoms to those of the cases that it caused. It turns a "
            "growth rate into Rt.",
        ),
    ),
    "specificity": Term(
        message("glossary.specificity", "Specificity"),
        message("glossary.specificity.also", "true negative rate"),
        message(
            "glossary.specificity.meaning", "The share of the uninfected whom a test rightly calls negative."
        ),
    ),
    "stay": Term(
        message("glossary.stay", "Stay"),
        message("glossary.stay.also", "dwell time, sojourn time"),
        message(
            "glossary.stay.meaning", "How long people remain in a compartment, such as the days in hospital."
        ),
    ),
    "stochastic": Term(
        message("glossary.stochastic", "Model with chance"),
        message("glossary.stochastic.also", "stochastic model"),
        message(
            "glossary.stochastic.meaning",
            "A model in which whole people are infected at random, so that each run differs and a small "
            "outbreak can die out.",
        ),
    ),
    "strata": Term(
        message("glossary.strata", "Strata"),
        message("glossary.strata.also", "age structure, metapopulation"),
        message(
            "glossary.strata.meaning",
            "The groups into which a model divides its population, such as ages or regions.",
        ),
    ),
    "sweep": Term(
        message("glossary.sweep", "Sweep"),
        message("glossary.sweep.also", "parameter scan, sensitivity analysis"),
        message(
            "glossary.sweep.meaning",
            "Running a model for many values of its inputs, to see which of them matter and where the "
            "outcome tips.",
        ),
    ),
    "synthetic_control": Term(
        message("glossary.synthetic_control", "Synthetic control"),
        message("glossary.synthetic_control.also", "donor pool"),
        message(
            "glossary.synthetic_control.meaning",
            "A mix of regions without the measure that tracked the treated region before it. The gap that "
            "opens afterwards is the estimated effect.",
        ),
    ),
    "test_negative": Term(
        message("glossary.test_negative", "Test-negative design"),
        message("glossary.test_negative.also", "case-control study"),
        message(
            "glossary.test_negative.meaning",
            "A study among people tested for the same symptoms. It compares how many were vaccinated among "
            "the positive and among the negative.",
        ),
    ),
    "transmission_rate": Term(
        message("glossary.transmission_rate", "Transmission rate"),
        message("glossary.transmission_rate.also", "beta, effective contact rate"),
        message(
            "glossary.transmission_rate.meaning",
            "How many people an infectious person would infect in a day if all were susceptible. Fewer "
            "contacts lower it in proportion.",
        ),
    ),
    "trigger": Term(
        message("glossary.trigger", "Trigger"),
        message("glossary.trigger.also", "threshold rule, emergency brake"),
        message(
            "glossary.trigger.meaning",
            "A condition that starts or ends a measure in place of a date, such as an incidence above a "
            "limit.",
        ),
    ),
    "vaccine_effectiveness": Term(
        message("glossary.vaccine_effectiveness", "Vaccine effectiveness"),
        message("glossary.vaccine_effectiveness.also", "vaccine efficacy, VE"),
        message(
            "glossary.vaccine_effectiveness.meaning",
            "By how much vaccination lowers the risk, compared with the unvaccinated. It is called efficacy "
            "when it comes from a trial.",
        ),
    ),
}
