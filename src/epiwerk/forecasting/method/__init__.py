"""The forecasting method: unlike members, combined and calibrated by their past errors."""

from epiwerk.forecasting.method.ensemble import Prediction, predict
from epiwerk.forecasting.scores import HUB_LEVELS as LEVELS

__all__ = ["LEVELS", "Prediction", "predict"]
