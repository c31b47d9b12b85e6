"""Controllers by name, training folder or `module:Class`."""

import importlib
import sys
from collections.abc import Callable
from pathlib import Path

from ehgym.controllers.base import Controller
from ehgym.controllers.mpc.chance_constrained import ChanceConstrainedMPC
from ehgym.controllers.mpc.day_ahead import DayAhead
from ehgym.controllers.mpc.oracle import Oracle
from ehgym.controllers.mpc.rolling import MPC
from ehgym.controllers.mpc.scenarios import ScenarioMPC
from ehgym.controllers.policy import Policy
from ehgym.controllers.policy_file import FILE_NAME
from ehgym.controllers.rules.rule import Rule
from ehgym.controllers.rules.uncontrolled import Uncontrolled
from ehgym.errors import InputError, suggest
from ehgym.settings import build

CONTROLLERS: dict[str, Callable[..., Controller]] = {
    "uncontrolled": Uncontrolled,
    "rule": Rule,
    "day-ahead": DayAhead,
    "mpc": MPC,
    "cc-mpc": ChanceConstrainedMPC,
    "scenario-mpc": ScenarioMPC,
    "ppo": Policy,
    "oracle": Oracle,
}


def make_controller(text: str) -> Controller:
    """A controller from a name, a training folder or `module:Class`.

    Settings follow a name or a class, as in "cc-mpc:alpha=0.9:horizon_hours=12".
    """
    name, *settings = text.split(":")
    if text in CONTROLLERS and (Path(text) / FILE_NAME).is_file():
        raise InputError(
            f"'{text}' is both a built-in controller and a training folder here. "
            f"Write './{text}' for the folder, or '{text}:' for the built-in one."
        )
    if name in CONTROLLERS and not (settings and settings[0].isidentifier() and _is_module(name)):
        return build(name, CONTROLLERS[name], [setting for setting in settings if setting])
    if text and Path(text).expanduser().exists():
        return Policy(Path(text).expanduser())
    if settings and settings[0].isidentifier():
        return build(f"{name}:{settings[0]}", _import_class(name, settings[0]), settings[1:])
    raise InputError(
        f"Unknown controller '{name}'. {suggest(name, CONTROLLERS)} "
        "A training folder or module:Class also works."
    )


def _is_module(name: str) -> bool:
    return Path(f"{name}.py").is_file()


def _import_class(module_name: str, class_name: str) -> Callable[..., Controller]:
    folder = Path.cwd()
    if module_name.endswith(".py"):
        folder, module_name = Path(module_name).absolute().parent, Path(module_name).stem
    if not all(part.isidentifier() for part in module_name.split(".")):
        raise InputError(f"'{module_name}' is no module's name. Write module:Class.")
    sys.path.insert(0, str(folder))
    importlib.invalidate_caches()
    try:
        module = importlib.import_module(module_name)
    except ModuleNotFoundError as error:
        if not f"{module_name}.".startswith(f"{error.name}."):
            raise
        raise InputError(f"No module '{module_name}' is installed or in {folder}.") from None
    finally:
        # It stays importable, but last, so that the user's files hide no package.
        sys.path.remove(str(folder))
        if str(folder) not in sys.path:
            sys.path.append(str(folder))
    classes = [name for name, value in vars(module).items() if hasattr(value, "act")]
    if class_name not in classes:
        raise InputError(
            f"{module_name} has no class '{class_name}' with an act(now) method. "
            + suggest(class_name, classes) * bool(classes)
        )
    return getattr(module, class_name)
