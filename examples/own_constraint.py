"""MPC with constraints and a cost of your own.

Score it with: ehgym compare --controllers examples/own_constraint.py:GentleMPC,mpc
"""

import casadi

from ehgym.controllers import MPC, Model

RAMP_KW_PER_HOUR = 60.0
PEAK_COST_PER_KW = 0.05


class GentleMPC(MPC):
    """Limits the battery's ramp, and prefers plans with a low peak import."""

    def extend(self, model: Model) -> None:
        # Each flow is a CasADi vector with an entry for each time step of the horizon.
        battery_kw, import_kw = model.flow("storage.battery"), model.flow("supply.grid", "import")

        # A parameter gets a new value before each solve.
        last_kw = model.parameter(
            "last_kw", lambda now, steps: now.previous_kw("storage.battery"), per_step=False
        )
        change_kw = casadi.diff(casadi.vertcat(last_kw, battery_kw))
        model.constrain(change_kw <= RAMP_KW_PER_HOUR * model.step_hours)
        model.constrain(change_kw >= -RAMP_KW_PER_HOUR * model.step_hours)

        peak_kw = model.variable("peak_kw", per_step=False)
        model.constrain(import_kw <= peak_kw)
        model.add_cost(PEAK_COST_PER_KW * peak_kw)


if __name__ == "__main__":
    from ehgym.eval import compare

    print(compare("office", {"gentle": GentleMPC(), "mpc": "mpc"}, episodes=1).summary)
