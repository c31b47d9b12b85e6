"""Sizes a hub's equipment, on the same model that the controllers use. Start with `plan`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ehgym.planning.interval.arithmetic import Parallelepiped, possibility
from ehgym.planning.pareto.fronts import topsis
from ehgym.planning.stochastic.moments import Matched, Targets, match_moments

if TYPE_CHECKING:
    from ehgym.planning.driver import plan
    from ehgym.planning.results import Plan

__all__ = [
    "Matched",
    "Parallelepiped",
    "Plan",
    "Targets",
    "match_moments",
    "plan",
    "possibility",
    "topsis",
]

# These load the solvers and the simulator, so they are imported on first use.
_MODULE_OF = {"plan": "driver", "Plan": "results"}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
