"""Forecasts and scenarios of the time series, and models of EV arrivals and departures."""
