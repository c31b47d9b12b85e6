"""Forecasts and scenarios of the time series, and models of EV arrivals and departures."""

from ehgym.forecast.own import Forecaster, Past

__all__ = ["Forecaster", "Past"]
