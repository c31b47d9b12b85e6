"""The `size` table, which lets a plan choose a device's capacity."""

from typing import Self

from pydantic import Field, model_validator

from ehgym.hub.table import NonNegative, Positive, Table


class Candidate(Table):
    """One model in a catalogue."""

    capacity: Positive
    """In kW, or in kWh for a store."""
    price: NonNegative
    """Price of the whole unit."""


class Size(Table):
    """Makes a capacity a planning decision. Costs are per kW, or per kWh for a store."""

    min: NonNegative = 0.0
    """Minimum capacity."""
    max: NonNegative | None = None
    """Maximum capacity. Required unless there is a catalogue."""
    step: Positive | None = None
    """Capacity of one unit. Continuous if left out."""
    catalogue: list[Candidate] = Field(default_factory=list)
    """Models, of which at most one is bought."""
    cost: NonNegative = 0.0
    """Investment. Required unless there is a catalogue."""
    fixed_cost: NonNegative = 0.0
    """Installation, paid once if any capacity is built."""
    life_years: Positive
    """Years over which the investment is recovered."""
    om_per_year: NonNegative = 0.0
    """Fixed operation and maintenance."""
    disposal_cost: NonNegative = 0.0
    """Cost of removal at the end of its life."""
    salvage: NonNegative = 0.0
    """Salvage value at the end of its life."""
    cycle_life: Positive | None = None
    """For a store: the full cycles that must last through `life_years`."""

    @property
    def greatest(self) -> float:
        """The largest capacity that can be built."""
        most = float("inf") if self.max is None else self.max
        if self.catalogue:
            return max((c.capacity for c in self.catalogue if c.capacity <= most), default=0.0)
        return self.step * int(most / self.step + 1e-9) if self.step else most

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.catalogue and self.step:
            raise ValueError("give either 'step' or 'catalogue', and not both")
        for key in ("max", "cost"):
            if not self.catalogue and (
                key not in self.model_fields_set or getattr(self, key) is None
            ):
                raise ValueError(f"'{key}' is missing. Add it, or a 'catalogue'")
        if self.min > self.greatest:
            raise ValueError(
                f"min ({self.min:g}) is above the most that can be built ({self.greatest:g}). "
                "Lower it, or raise max"
            )
        return self
