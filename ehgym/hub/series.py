"""A value that may change over time."""

from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, model_validator

from ehgym.hub.files import is_pandas
from ehgym.hub.series_file import SeriesFile
from ehgym.hub.table import NonNegative, Positive, Share, Table, require_sum_of_one
from ehgym.hub.weather import WEATHER_KEYS, WeatherProfile


class DayScenarios(Table):
    """A series that follows one of several daily scenarios, drawn anew each day."""

    scenarios: Annotated[list[Annotated[list[float], Field(min_length=1)]], Field(min_length=1)]
    """Lists that each cover one day evenly."""
    probabilities: list[Share]
    """One per scenario."""
    seed: Annotated[int, Field(ge=0)] = 0
    """Fixes the draws."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.probabilities) != len(self.scenarios):
            raise ValueError(f"give {len(self.scenarios)} probabilities, one per scenario")
        require_sum_of_one(self.probabilities)
        return self


Monthly = Positive | Annotated[list[Positive], Field(min_length=12, max_length=12)]


class BetaProfile(Table):
    """Sunshine as a Beta-distributed share of a peak that depends on the time of day."""

    peak: Annotated[list[NonNegative], Field(min_length=1)]
    """The peak, in kW per kW of capacity, as a list that covers one day evenly."""
    alpha: Monthly
    """The first shape parameter, or one for each month. The mean is alpha / (alpha + beta)."""
    beta: Monthly
    """The second shape parameter, or one for each month."""
    memory_hours: NonNegative = 6.0
    """Correlation time of the weather. With 0, time steps are independent."""
    seed: Annotated[int, Field(ge=0)] = 0
    """Fixes the draws."""


def _is_weather(keys: dict[str, Any]) -> bool:
    is_epw = isinstance(keys.get("file"), str) and ".epw" in keys["file"].lower()
    return is_epw or not WEATHER_KEYS.isdisjoint(keys)


def _form(value: Any) -> str | None:
    if isinstance(value, DayScenarios) or (isinstance(value, dict) and "scenarios" in value):
        return "<scenarios>"
    if isinstance(value, BetaProfile) or (
        isinstance(value, dict) and value.keys() & {"peak", "alpha", "beta"}
    ):
        return "<beta>"
    if isinstance(value, WeatherProfile) or (isinstance(value, dict) and _is_weather(value)):
        return "<weather>"
    if isinstance(value, dict | SeriesFile) or is_pandas(value):
        return "<file>"
    if isinstance(value, list):
        return "<list>"
    return "<number>" if isinstance(value, int | float) else None


Series = Annotated[
    Annotated[float, Tag("<number>")]
    | Annotated[list[float], Field(min_length=1), Tag("<list>")]
    | Annotated[SeriesFile, Tag("<file>")]
    | Annotated[WeatherProfile, Tag("<weather>")]
    | Annotated[DayScenarios, Tag("<scenarios>")]
    | Annotated[BetaProfile, Tag("<beta>")],
    Discriminator(
        _form,
        custom_error_type="series",
        custom_error_message="Input should be a number, a list that covers one day, "
        'or { file = "...", column = "..." }',
    ),
]
