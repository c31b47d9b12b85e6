"""The baseline with no control, whose score is 0."""

import numpy as np

from ehgym.arrays import Floats
from ehgym.controllers.base import BatchActor, Controller
from ehgym.sim.situation import Situation


class Uncontrolled(Controller):
    """Charges EVs and runs tasks as early as it can, and leaves stores and converters idle."""

    def act(self, now: Situation) -> Floats:
        action, cars = np.zeros(now.layout.compact_size), now.cars
        action[now.layout.converters] = -1.0
        action[now.layout.converters.start + now.layout.duties] = 1.0
        action[cars.flow] = np.clip((cars.target_kwh - cars.level_kwh) / cars.full_power_kwh, 0, 1)
        return action

    def batch_actor(self, now: Situation) -> BatchActor:
        agent = now.batch.agent_view("fleet")
        actions = np.tile(agent.uncontrolled_action, (now.batch.size, 1))
        return lambda step, running: agent.decode(actions, running)
