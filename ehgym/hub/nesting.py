"""Refuses keys that are nested so deeply that reading them would exhaust Python's stack."""

from collections.abc import Mapping

from ehgym.errors import InputError

MAX_DEPTH = 32
_CONTAINERS = (Mapping, list, tuple)


def too_deep(label: str) -> InputError:
    """The error for the file or the keys that `label` names."""
    return InputError(
        f"{label} is nested too deeply: over {MAX_DEPTH} levels of tables or lists. "
        "Remove the surplus brackets or keys."
    )


def refuse_deep_nesting(keys: object, label: str) -> None:
    """Raise an input error if tables and lists are nested too deeply, or contain themselves."""
    level = [keys] if isinstance(keys, _CONTAINERS) else []
    for _ in range(MAX_DEPTH):
        # A container that is referred to several times is checked only once at each depth.
        inner = {
            id(item): item
            for container in level
            for item in (container.values() if isinstance(container, Mapping) else container)
            if type(item) is not float and isinstance(item, _CONTAINERS)
        }
        level = list(inner.values())
    if level:
        raise too_deep(label)
