"""Forecasts by name."""

from collections.abc import Callable

from ehgym.data.forecasts import Forecast, NoisyForecast, PerfectForecast
from ehgym.data.history import HistoryForecast
from ehgym.data.site import Site
from ehgym.settings import build, require_choice

FORECASTS: dict[str, Callable[..., Forecast]] = {
    "history": HistoryForecast,
    "noisy": NoisyForecast,
    "perfect": PerfectForecast,
}


def make_forecast(text: str, site: Site) -> Forecast:
    """A forecast from text such as "history" or "noisy:error=0.3:seed=1"."""
    name, *settings = text.split(":")
    return build(name, FORECASTS[require_choice("forecast", name, list(FORECASTS))], settings, site)
