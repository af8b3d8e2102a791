"""A small kit that turns Polars frames into complete Vega-Lite specs.

Users' text enters a spec only as data or as an axis title, never as a field name or in an expression.
"""

from epiwerk.core.charts.annotations import Marker, Reference, Shading, Spell
from epiwerk.core.charts.plot import time_chart, xy_chart
from epiwerk.core.charts.theme import Spec
from epiwerk.core.charts.traces import Series

__all__ = ["Marker", "Reference", "Series", "Shading", "Spec", "Spell", "time_chart", "xy_chart"]
