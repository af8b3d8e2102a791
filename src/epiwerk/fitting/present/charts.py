"""The charts of a fit."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import polars as pl

from epiwerk.core.charts import Reference, Series, Shading, Spec, time_chart, xy_chart
from epiwerk.core.model.description import Study
from epiwerk.core.result import Chart, numbered
from epiwerk.core.text.messages import message
from epiwerk.core.text.phrases import percent
from epiwerk.fitting.steps import Fit

_BANDS = [("q025", "q975"), ("q25", "q75")]
_MOST_PAIRS = 2
DRAWS = message("fit.draws", "Draws")
_FIT = message("fit.chart.fit", "Fit")


def fit_charts(done: Fit, tables: Mapping[str, pl.DataFrame], labels: Mapping[str, str]) -> dict[str, Chart]:
    """`labels` stand for the names of series that the user did not choose."""
    study, estimates = done.loaded.study, done.estimates
    fit, charts, limit = _Fit(study, tables, done.projection.until + done.origin), {}, estimates.limit
    names = tables["predictions"]["name"].unique(maintain_order=True)
    for index, name in enumerate(names):
        charts[numbered("fit", index)] = Chart(
            message("fit.chart.series", "{name}: data and fit", name=labels.get(name, name)),
            message(
                "fit.chart.series.caption.median",
                "The line is the median. The bands should hold 50% and 95% of the data, noise included.",
            )
            if estimates.by_median
            else message(
                "fit.chart.series.caption",
                "The line is the best fit. The bands should hold 50% and 95% of the data, noise included.",
            ),
            partial(fit.series, name, labels.get(name, name)),
        )
    for name in tables["paths"]["variable"].unique(maintain_order=True) if "paths" in tables else ():
        is_r = name == "r_effective"
        charts[name if is_r else f"parameter_{name}"] = Chart(
            message("fit.chart.reproduction", "Effective reproduction number")
            if is_r
            else message("fit.chart.parameter", "Parameter: {label}", label=study.model.label(name)),
            message(
                "fit.chart.path.caption.median", "The median, with bands that hold 50% and 95% of the draws."
            )
            if estimates.by_median
            else message(
                "fit.chart.path.caption", "The best fit, with bands that hold 50% and 95% of the draws."
            ),
            partial(fit.path, name),
        )
    for index, name in enumerate(names):
        charts[numbered("residuals", index)] = Chart(
            message("fit.chart.residuals", "{name}: residuals", name=labels.get(name, name)),
            message(
                "fit.chart.residuals.caption",
                "Data less fit, in standard deviations of the noise. They should scatter without a pattern.",
            ),
            partial(fit.residuals, name),
        )
    pairs = tables["correlations"].head(_MOST_PAIRS).iter_rows() if "correlations" in tables else ()
    for index, (a, b, correlation) in enumerate(pairs):
        charts[numbered("pair", index)] = Chart(
            message("fit.chart.pair", "{y} against {x}", x=a, y=b),
            message(
                "fit.chart.pair.caption",
                "Each dot is a draw that fits the data. The rank correlation is {correlation:.2f}.",
                correlation=correlation,
            ),
            partial(fit.pair, a, b),
            spare=index > 0,
        )
    for name in tables["profiles"]["parameter"].unique(maintain_order=True) if "profiles" in tables else ():
        charts[f"profile_{name}"] = Chart(
            message("fit.chart.profile", "Profile of {name}", name=name),
            message(
                "fit.chart.profile.caption.draws",
                "How much rarer each value is among the draws, in logarithms.",
            )
            if estimates.paths
            else message(
                "fit.chart.profile.caption",
                "How much worse the fit gets at each value, with the rest refitted. "
                "Below the dashes it fits.",
            ),
            partial(fit.profile, name, limit),
        )
    return charts


@dataclass(frozen=True)
class _Fit:
    study: Study
    tables: Mapping[str, pl.DataFrame]
    until: int

    @property
    def time(self) -> str:
        return "date" if self.study.start else "day"

    @property
    def projected(self) -> list[Shading]:
        start = self.study.start
        since = start + dt.timedelta(days=self.until) if start else self.until
        return [Shading(since, None, message("fit.chart.projected", "Projected"))]

    def series(self, name: str, label: str) -> Spec:
        rows = self.tables["predictions"].filter(pl.col("name") == name)
        dots = partial(Series, style="points")
        curves = [
            dots(
                message("fit.chart.data", "Data"), rows.filter("fitted"), self.time, "observed", colour="ink"
            ),
            Series(_FIT, rows, self.time, "model", _BANDS, colour=0),
        ]
        if len(later := rows.filter(~pl.col("fitted"), pl.col("observed").is_not_null())):
            curves.append(
                dots(message("fit.chart.later_data", "Later data"), later, self.time, "observed", colour=1)
            )
        floor = float(self.study.population > 1)
        return time_chart(curves, y_title=label, periods=self.projected, log_switch=True, log_floor=floor)

    def residuals(self, name: str) -> Spec:
        rows = self.tables["predictions"].filter("fitted", pl.col("name") == name)
        dots = Series(name, rows, self.time, "residual", style="points", colour="ink")
        return time_chart(
            [dots], y_title=message("fit.chart.residual", "Residual"), references=[Reference(0, _FIT)]
        )

    def path(self, name: str) -> Spec:
        is_r = name == "r_effective"
        label = message("fit.chart.effective_r", "Effective R") if is_r else self.study.model.label(name)
        curve = Series(label, self.tables["paths"].filter(variable=name), self.time, "estimate", _BANDS)
        lines = [Reference(1, "R = 1")] if is_r else []
        return time_chart([curve], y_title=label, references=lines, periods=self.projected)

    def pair(self, a: str, b: str) -> Spec:
        dots = Series(DRAWS, self.tables["draws"].head(1000), a, b, style="points")
        return xy_chart([dots], x_title=a, y_title=b, y_zero=False)

    def profile(self, name: str, limit: float) -> Spec:
        rows = self.tables["profiles"].filter(pl.col("rise") < 4 * limit, parameter=name)
        curve, line = Series(name, rows, "value", "rise"), Reference(limit, percent(0.95))
        loss = message("fit.chart.likelihood_loss", "Loss of log likelihood")
        return xy_chart([curve], x_title=name, y_title=loss, references=[line])
