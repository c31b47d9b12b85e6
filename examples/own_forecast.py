"""A forecaster of your own.

Score it with: ehgym compare --controllers mpc,mpc:forecast=examples/own_forecast.py:LastWeek
"""

import numpy as np

from ehgym.forecast import Forecaster, Past


class LastWeek(Forecaster):
    """Expects each load to repeat its last week. The other series keep the `history` forecast."""

    def predict(self, past: Past, steps: int) -> dict[str, np.ndarray]:
        week = 7 * past.clock.steps_per_day
        if past.step < week:
            return {}
        loads = [name for name in past.names if name.startswith("load.")]
        return {name: np.resize(past[name][-week:], steps) for name in loads}


if __name__ == "__main__":
    from ehgym.controllers import MPC
    from ehgym.eval import compare

    print(
        compare("office", {"last week": MPC(forecast=LastWeek()), "mpc": "mpc"}, episodes=1).summary
    )
