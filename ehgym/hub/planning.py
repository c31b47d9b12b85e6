"""The settings of `ehgym plan`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ehgym.hub.table import Efficiency, Name, NonNegative, Positive, Share, Table

Objective = Literal["cost", "emissions", "efficiency", "generation", "voltage"]
Months = Annotated[list[Annotated[int, Field(ge=1, le=12)]], Field(min_length=1)]
SEASONS = {"summer": [6, 7, 8], "winter": [12, 1, 2], "interim": [3, 4, 5, 9, 10, 11]}


class Correlation(Table):
    """The correlation of two uncertain quantities."""

    between: Annotated[list[Name], Field(min_length=2, max_length=2)]
    """Names such as "renewable.wind" and "response.users.own_elasticity"."""
    value: Annotated[float, Field(ge=-1, le=1)]
    """An elasticity counts by its size, so a positive value goes with a stronger response."""


class Intervals(Table):
    """Settings of `--method interval`."""

    midpoint_weight: Efficiency = 0.75
    """Weight of the cost interval's midpoint against its radius. 0.5 minimises the upper end."""
    possibility: Efficiency = 0.9
    """The least possibility degree of each constraint."""
    correlation: Annotated[float, Field(ge=-1, le=1)] = 0.0
    """Correlation of any two uncertain quantities that `pairs` does not name."""
    pairs: list[Correlation] = Field(default_factory=list)
    """Correlations of particular pairs."""
    shape: Literal["matrix", "root", "cholesky"] = "matrix"
    """The matrix that spans the uncertainty set. Choose "root" for measured correlations."""


class Pareto(Table):
    """Settings of `--method pareto`."""

    objectives: Annotated[list[Objective], Field(min_length=2, max_length=3)] = Field(
        default=["cost", "emissions"]
    )
    """Two or three of cost, emissions, efficiency, generation and voltage."""
    weights: list[NonNegative] | None = None
    """For TOPSIS, one per objective. Equal if left out."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(set(self.objectives)) < len(self.objectives):
            raise ValueError("an objective is named twice. Remove one")
        if self.weights is not None and (
            len(self.weights) != len(self.objectives) or not any(self.weights)
        ):
            raise ValueError(f"give {len(self.objectives)} weights, one per objective, not all 0")
        return self


class Appraisal(Table):
    """What renewable power saves and costs the wider system, for the comparison of schemes."""

    network_cost_per_kw: NonNegative = 0.0
    """Investment in the network, per kW of renewables."""
    thermal_cost_per_kw: NonNegative = 0.0
    """Investment in the thermal plant that they replace."""
    thermal_hours: Positive = 4000.0
    """That plant's full-load hours in a year."""
    thermal_life_years: Positive = 30.0
    """The lifetime of that plant and of the network."""
    fuel_g_per_kwh: NonNegative = 0.0
    """That plant's fuel use."""
    fuel_price_per_tonne: NonNegative = 0.0
    """The fuel's price."""
    emissions_g_per_kwh: dict[Name, NonNegative] = Field(default_factory=dict)
    """That plant's emissions, by pollutant."""
    damage_per_kg: dict[Name, NonNegative] = Field(default_factory=dict)
    """What each pollutant costs."""
    high_share: Share = 0.1
    """The share of the season's peak load above which renewable output counts as high."""
    reserve_cost_per_kwh: NonNegative = 0.0
    """Cost of the extra reserve for renewable output that is not high."""
    high_reserve_cost_per_kwh: NonNegative = 0.0
    """Cost of the extra reserve for renewable output that is high."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if lone := self.emissions_g_per_kwh.keys() ^ self.damage_per_kg.keys():
            raise ValueError(f"give '{min(lone)}' in both emissions_g_per_kwh and damage_per_kg")
        return self


class Planning(Table):
    """Settings of `ehgym plan`."""

    step_minutes: Annotated[int, Field(gt=0)] | None = None
    """A coarser step for planning alone, which is much faster."""
    typical_days: Annotated[int, Field(ge=1)] | Literal["seasons"] = 20
    """Number of typical days besides the peak days, or "seasons" for days from each season."""
    seasons: dict[Name, Months] = SEASONS
    """The months of each season."""
    growth_years: NonNegative | None = None
    """The plan serves the loads of this many years ahead. `years` if left out."""
    costing: Literal["annuity", "present-value"] = "annuity"
    """"annuity" spreads each investment over its life. "present-value" discounts over `years`."""
    years: Annotated[int, Field(ge=1, le=200)] = 20
    """The planning period, for "present-value"."""
    co2_cap_tonnes: NonNegative | None = None
    """Limit on a year's emissions."""
    unserved: Literal["never", "if cheaper", "accepted"] = "if cheaper"
    """When a plan may shed load at its price. Only "accepted" allows what no design could serve."""
    scenarios: Annotated[int, Field(ge=1, le=5000)] = 30
    """Days that the stochastic method generates."""
    alpha: Annotated[float, Field(gt=0, le=1)] = 0.95
    """The share of those days on which every EV must reach its target."""
    failures_at_once: Annotated[int, Field(ge=0)] = 1
    """How many components the robust method lets be down together."""
    failure_hours: NonNegative = 4.0
    """How long each of those failures lasts."""
    failure_interval_hours: NonNegative = 24.0
    """The minimum time between the starts of two failures within a day."""
    load_budget_hours: NonNegative = 0.0
    """For how long in a day each load may be off by its `fluctuation`."""
    population: Annotated[int, Field(ge=4, le=10_000)] = 60
    """Designs in each generation of the interval and the Pareto search."""
    generations: Annotated[int, Field(ge=1)] = 100
    """Number of generations in the interval and the Pareto search."""
    interval: Intervals = Intervals()
    """Settings of the interval method."""
    pareto: Pareto = Pareto()
    """Settings of the Pareto method."""
    appraisal: Appraisal | None = None
    """Adds the comparison of schemes to the Pareto method."""

    @model_validator(mode="after")
    def _check_seasons(self) -> Self:
        if sorted(month for own in self.seasons.values() for month in own) != [*range(1, 13)]:
            raise ValueError("the seasons must hold each month from 1 to 12 once")
        return self
