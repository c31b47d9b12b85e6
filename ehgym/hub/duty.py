"""A running time that a conversion owes each day."""

from dataclasses import dataclass

import numpy as np

from ehgym.arrays import Bools, Ints

SECONDS_PER_HOUR, SECONDS_PER_DAY = 3600, 86_400
# A running time this close to a whole number of steps is that number. So 0.3333 hours are 20 min.
ROUNDING_STEPS = 1e-3


@dataclass(frozen=True, kw_only=True)
class Duty:
    """Makes a conversion run at its capacity for `run_hours` within a daily window, and only then.

    If that is no whole number of time steps, its last step is a part step.
    """

    run_hours: float
    opening_hour: float
    window_hours: float
    is_interruptible: bool
    missed_cost: float
    """The price of each kWh of rated flow that is still owed when the window closes."""

    def run_steps(self, step_hours: float) -> float:
        """Return the running time in time steps."""
        steps = self.run_hours / step_hours
        is_whole = round(steps) > 0 and abs(steps - round(steps)) < ROUNDING_STEPS
        return float(round(steps)) if is_whole else steps

    def place(self, wall: Ints, step_seconds: int) -> tuple[Ints, Bools]:
        """Return the latest window's number at each local time, and whether a step fits in it."""
        opens = round(self.opening_hour * SECONDS_PER_HOUR)
        number, seconds = np.divmod(wall - opens, SECONDS_PER_DAY)
        return number, seconds + step_seconds <= round(self.window_hours * SECONDS_PER_HOUR)

    def whole_steps(self, first_second: int, step_seconds: int) -> int:
        """Return how many time steps lie wholly in the window, on a day with no clock change."""
        wall = first_second + np.arange(0, SECONDS_PER_DAY, step_seconds)
        return int(self.place(wall, step_seconds)[1].sum())
