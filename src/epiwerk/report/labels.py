"""Labels for the columns that many tables for programs share."""

from epiwerk.core.text.messages import message

_QUANTILES = {"q025": 0.025, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q975": 0.975}
COMMON_LABELS = {
    "cases": message("column.cases", "Reported value"),
    "cases_7d": message("column.cases_7d", "Sum of 7 days"),
    "date": message("column.date", "Date"),
    "day": message("column.day", "Day"),
    "horizon": message("column.horizon", "Weeks ahead"),
    "incidence_7d": message("column.incidence_7d", "7-day incidence per 100,000"),
    "location": message("column.location", "Region"),
    "output_type": message("column.output_type", "Kind of value"),
    "output_type_id": message("column.output_type_id", "Quantile level"),
    "population": message("column.population", "Population"),
    "r_effective": message("column.r_effective", "Effective reproduction number"),
    "r_rki_4d": message("column.r_rki_4d", "4-day R (RKI)"),
    "r_rki_7d": message("column.r_rki_7d", "7-day R (RKI)"),
    "reference_date": message("column.reference_date", "Date of the forecast"),
    "rt": message("column.rt", "Reproduction number"),
    "rt_high": message("column.rt_high", "Reproduction number, upper limit"),
    "rt_low": message("column.rt_low", "Reproduction number, lower limit"),
    "run": message("column.run", "Run"),
    "target_end_date": message("column.target_end_date", "Week to"),
    "value": message("column.value", "Value"),
    **{name: message("column.quantile", "Quantile {level:g}", level=q) for name, q in _QUANTILES.items()},
}
