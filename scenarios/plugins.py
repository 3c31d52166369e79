"""Plugins that are named as files. A scenario file itself never loads code."""

import hashlib
import importlib.util
import os
import sys
import traceback
from pathlib import Path

import cloudpickle

from scenarios.errors import InputError
from subsystems import Component
from subsystems.registry import register_module


def load_plugin(path: str | os.PathLike[str]) -> list[type[Component]]:
    """Run a Python file, once, and register each component class in it that has a `kind`."""
    file = Path(path).resolve()
    name = f"damtwin_plugin_{hashlib.sha256(os.fsencode(file)).hexdigest()[:12]}"
    spec = importlib.util.spec_from_file_location(name, file)
    if not file.is_file() or spec is None or spec.loader is None:
        raise InputError(f"{path} is not a Python file. Give the path of the plugin's .py file.")
    if name not in sys.modules:
        sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(sys.modules[name])
        except Exception as error:
            del sys.modules[name]
            frames = traceback.extract_tb(error.__traceback__)
            lines = [f", line {frame.lineno}" for frame in frames if frame.filename == str(file)]
            place = f"{path}{''.join(lines[-1:])}"
            raise InputError(
                f"{place}: {type(error).__name__}: {error}. Mend the plugin."
            ) from None
        cloudpickle.register_pickle_by_value(sys.modules[name])  # workers do not have the file
    if not (found := register_module(sys.modules[name])):
        raise InputError(
            f'{path} defines no component. Give its class a name, as in kind = "pump".'
        )
    return found
