"""Imports a class that a user names as `module:Class` or `file.py:Class`."""

import importlib
import sys
from pathlib import Path
from typing import Any

from ehgym.errors import InputError, suggest


def import_class(module_name: str, class_name: str, method: str, arguments: str) -> Any:
    """Return the class, which must have `method`. `arguments` are that method's, for messages."""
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
    classes = [name for name, value in vars(module).items() if hasattr(value, method)]
    if class_name not in classes:
        raise InputError(
            f"{module_name} has no class '{class_name}' with the method {method}({arguments}). "
            + suggest(class_name, classes) * bool(classes)
        )
    return getattr(module, class_name)
