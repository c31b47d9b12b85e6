"""Builds an object from text of the form `name:key=value:key=value`."""

import inspect
import math
from collections.abc import Callable, Sequence
from types import NoneType
from typing import Any, Literal, TypeVar, get_args, get_origin

from ehgym.errors import InputError, suggest

Built = TypeVar("Built")
TRUTH_WORDS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def build(name: str, make: Callable[..., Built], settings: Sequence[str], *args: Any) -> Built:
    """Call `make(*args)` with each `key=value` read as the type that its signature gives."""
    try:
        signature = inspect.signature(make, eval_str=True)
    except NameError:
        signature = inspect.signature(make)
    parameters = dict(list(signature.parameters.items())[len(args) :])
    takes_any = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
    values: dict[str, Any] = {}
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if key not in parameters and list(values)[-1:] == ["forecast"]:
            values["forecast"] += f":{setting}"  # as in mpc:forecast=noisy:error=0.3
            continue
        if not equals:
            raise InputError(f"{name}: '{setting}' is no setting. Write {name}:key=value.")
        if key not in parameters and not takes_any:
            raise InputError(f"{name}: unknown setting '{key}'. {suggest(key, parameters)}")
        annotation = parameters[key].annotation if key in parameters else None
        values[key] = _read(f"{name}: {key}", text, annotation)
    try:
        signature.bind(*args, **values)
    except TypeError as error:
        raise InputError(f"{name}: {error}. Give it as {name}:key=value.") from None
    return make(*args, **values)


def _read(label: str, text: str, annotation: Any) -> Any:
    if get_origin(annotation) is Literal:
        return require_choice(label, text, get_args(annotation))
    kinds = get_args(annotation) or (annotation,)
    if NoneType in kinds and text.lower() == "none":
        return None
    declared = [kind for kind in (int, float, bool, str) if kind in kinds]
    for kind in declared or (int, float, bool, str):
        try:
            value: Any = TRUTH_WORDS[text.lower()] if kind is bool else kind(text)
        except (KeyError, ValueError):
            continue
        if kind is not float or not math.isnan(value):
            return value
    wanted = {int: "a whole number", float: "a number", bool: "true or false"}[declared[-1]]
    raise InputError(f"{label} should be {wanted}, not '{text}'.")


def require_choice(label: str, value: str, choices: Sequence[str]) -> str:
    """Return `value`, or raise an `InputError` if it is not one of `choices`."""
    if value not in choices:
        raise InputError(f"{label} cannot be '{value}'. {suggest(str(value), choices)}")
    return value
