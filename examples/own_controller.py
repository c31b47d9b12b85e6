"""A controller of your own.

Score it with: ehgym compare --controllers examples/own_controller.py:CheapHours,rule
"""

import numpy as np

from ehgym.controllers import Controller, Situation


class CheapHours(Controller):
    """Fills the stores when power is cheaper than later on, and empties them when dearer."""

    def act(self, now: Situation) -> np.ndarray:
        steps = min(now.steps_in_view, now.clock.steps_per_day)
        price, cars = now.forecast(steps).price[0], now.cars
        action = np.zeros(now.layout.compact_size)
        action[now.layout.converters] = -1
        action[now.layout.stores] = np.sign(np.median(price) - price[0])
        action[cars.flow] = (cars.target_kwh - cars.level_kwh) / cars.full_power_kwh
        return action


if __name__ == "__main__":
    from ehgym.eval import compare

    print(compare("office", {"mine": CheapHours(), "rule": "rule"}, episodes=3).summary)
