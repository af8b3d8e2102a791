"""The forecasting method: unlike members, combined and calibrated by their past errors."""

from epiwerk.forecasting.method.ensemble import Prediction, predict

__all__ = ["Prediction", "predict"]
