"""A small kit that turns Polars frames into complete Vega-Lite specs.

Users' text enters a spec only as data or as an axis title, never as a field name or in an expression.
"""

from epiwerk.charts.parts import Period, Reference, Series, Spell
from epiwerk.charts.plot import time_chart, xy_chart
from epiwerk.charts.theme import Spec

__all__ = ["Period", "Reference", "Series", "Spec", "Spell", "time_chart", "xy_chart"]
