"""All of a hub's series over some steps: the truth, a forecast or scenarios."""

from dataclasses import dataclass

from ehgym.arrays import Floats


@dataclass(frozen=True)
class TimeSeries:
    """A hub's series over some time steps.

    Each property has a row per component, in file order, and a column per time step. Scenarios add
    a leading axis.
    """

    values: Floats
    rows: dict[str, slice]

    def of(self, role: str) -> Floats:
        """Return the rows of the series that play one role, such as "ambient"."""
        return self.values[..., self.rows[role], :]

    def with_values(self, values: Floats) -> "TimeSeries":
        """Return a `TimeSeries` with the same rows and other values."""
        return TimeSeries(values, self.rows)

    @property
    def steps(self) -> int:
        """Number of steps covered."""
        return self.values.shape[-1]

    @property
    def load_kw(self) -> Floats:
        """Each load's demand."""
        return self.of("kw")

    @property
    def profile(self) -> Floats:
        """Each renewable's available kW per kW of capacity."""
        return self.of("profile")

    @property
    def price(self) -> Floats:
        """Each supply's import price per kWh, without carbon."""
        return self.of("price")

    def full_price(self, carbon_price_per_tonne: float) -> Floats:
        """Each supply's import price per kWh, with carbon."""
        return self.price + self.co2_kg_per_kwh * carbon_price_per_tonne / 1000

    @property
    def export_price(self) -> Floats:
        """Each supply's export price per kWh."""
        return self.of("export_price")

    @property
    def shortage_spread(self) -> Floats:
        """For each supply with a market: the price of a shortage, less the day-ahead price."""
        return self.of("shortage_price")

    @property
    def surplus_spread(self) -> Floats:
        """For each supply with a market: the price of a surplus, less the day-ahead price."""
        return self.of("surplus_price")

    @property
    def co2_kg_per_kwh(self) -> Floats:
        """Each supply's emissions."""
        return self.of("co2_kg_per_kwh")

    @property
    def programme_cost(self) -> Floats:
        """For each demand response programme, the revenue per hour that the operator gives up."""
        return self.of("programme_cost")
