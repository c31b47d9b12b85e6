"""Forecasts by name."""

from collections.abc import Callable

from ehgym.data.site import Site
from ehgym.forecast.base import Forecaster, NoisyForecaster, PerfectForecaster
from ehgym.forecast.history import HistoryForecaster
from ehgym.settings import build, require_choice

FORECASTERS: dict[str, Callable[..., Forecaster]] = {
    "history": HistoryForecaster,
    "noisy": NoisyForecaster,
    "perfect": PerfectForecaster,
}


def make_forecaster(text: str, site: Site) -> Forecaster:
    """A forecast from text such as "history" or "noisy:error=0.3:seed=1"."""
    name, *settings = text.split(":")
    return build(
        name, FORECASTERS[require_choice("forecast", name, list(FORECASTERS))], settings, site
    )
