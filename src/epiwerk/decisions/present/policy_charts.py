"""The chart of the front."""

from functools import partial

import polars as pl

from epiwerk.core.charts import Series, Spec, theme, xy_chart
from epiwerk.core.model.description import Formula
from epiwerk.core.result import Chart
from epiwerk.core.text.messages import joined, message, plural
from epiwerk.core.text.phrases import listed
from epiwerk.decisions.optimization.pareto import kept_constraints
from epiwerk.decisions.optimization.question import Question
from epiwerk.decisions.present.policy_tables import constraint_in_words, heading, label
from epiwerk.scenarios.present.costs import COST_LABELS, unit_for

_MOST_NAMED = 12


def front_chart(question: Question, front: pl.DataFrame, scenarios: pl.DataFrame) -> Chart:
    assert question.front
    cost, loss = question.front
    kept = list(
        dict.fromkeys(constraint_in_words(question, each.text) for each in kept_constraints(question))
    )
    caption = joined(
        plural(
            "optimize.chart.front.caption",
            "The line joins the best policies found: none can lower one figure without raising the "
            "other. Both count {n:,} day only, so a mere delay can look like a gain.",
            "The line joins the best policies found: none can lower one figure without raising the "
            "other. Both count {n:,} days only, so a mere delay can look like a gain.",
            question.study.days,
        ),
        message(
            "optimize.chart.front.constraints",
            "All of them keep to {constraints}, which a scenario need not.",
            constraints=listed(kept),
        )
        if kept
        else "",
        message("optimize.chart.front.means", "Values are means over the runs.")
        if question.uncertain
        else "",
    )
    title = message("optimize.chart.front", "{loss} against {cost}", loss=heading(loss), cost=label(cost))
    return Chart(title, caption, partial(_spec, question, front, scenarios.drop_nulls(["cost", "loss"])))


def _spec(question: Question, front: pl.DataFrame, scenarios: pl.DataFrame) -> Spec:
    assert question.front
    cost, loss = question.front

    def axis(formula: Formula, column: str) -> tuple[pl.Expr, str]:
        largest = max(map(abs, [*front[column], *scenarios[column]]))
        size, unit = unit_for(question.study, largest) if formula.text in COST_LABELS else (1.0, "")
        title = heading(formula)
        if unit:
            title = message("optimize.chart.with_unit", "{label} ({unit})", label=title, unit=unit)
        return pl.col(column) / size, title

    (x, x_title), (y, y_title) = axis(cost, "cost"), axis(loss, "loss")
    scenarios = scenarios.with_columns(x, y)
    front = front.with_columns(x, y)
    best = message("optimize.chart.best_policies", "Best policies")
    series = [Series(best, front, "cost", "loss", colour="ink", in_legend=False)]
    series += [
        Series(name, scenarios[row : row + 1], "cost", "loss", style="points", colour=row, in_legend=False)
        for row, name in enumerate(scenarios["scenario"])
    ]
    spec = xy_chart(series, x_title=x_title, y_title=y_title, y_share=loss.text == "loss_index")
    spec["layer"].append(_named_dots(scenarios, spec))
    return spec


def _named_dots(scenarios: pl.DataFrame, spec: Spec) -> Spec:
    """Each name stands above its dot, towards the middle, and moves up where another is in the way."""
    lines = spec["layer"][0]
    across, up = lines["encoding"]["x"], lines["layer"][0]["encoding"]["y"]
    drawn = [value for record in lines["data"]["values"] for value in record["x"]]
    low, span = min(drawn), (max(drawn) - min(drawn)) or 1.0
    bottom, top = up["scale"]["domain"]
    rows: list[Spec] = []
    for index, (name, x, y) in reversed(list(enumerate(scenarios.select("scenario", "cost", "loss").rows()))):
        pixel, width = (x - low) / span * theme.WIDTH, theme.text_width(name, 12) + 30
        flipped = pixel + width > theme.WIDTH
        left, height = pixel - width * flipped, (y - bottom) / (top - bottom) * theme.HEIGHT
        lift = 0
        while any(
            r["left"] < left + width and left < r["right"] and abs(r["at"] - height - lift) < 13 for r in rows
        ):
            lift += 14
        place = {"left": left, "right": left + width, "at": height + lift, "lift": lift, "flipped": flipped}
        shown = name if len(rows) < _MOST_NAMED else ""
        rows.append({"name": shown, "position": x, "y": y, "colour": theme.colour(index)} | place)
    paint = {"color": {"expr": "datum.colour"}}
    text = {
        "type": "text",
        "text": {"expr": "datum.name"},
        "fontSize": 12,
        "fontWeight": "bold",
        "align": {"expr": "datum.flipped ? 'right' : 'left'"},
        "dx": {"expr": "datum.flipped ? -7 : 7"},
        "dy": {"expr": "-10 - datum.lift"},
    }
    return {
        "data": {"values": rows},
        "encoding": {"x": across, "y": up},
        "layer": [{"mark": paint | {"type": "circle", "size": 90, "opacity": 1}}, {"mark": paint | text}],
    }
