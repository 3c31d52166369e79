"""The front door: scenario files, records, studies, reports and the command line.

>>> result = scenarios.load("pirot").run(seed=1)

The names are imported on first use, so that the command line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from scenarios.errors import InputError
    from scenarios.plugins import check_contract, load_plugin
    from scenarios.records import read_record
    from scenarios.runs import Run, load_run, load_state, save_state
    from scenarios.runs.observed import observed_state
    from scenarios.scenario import Scenario, build, bundled, load
    from scenarios.studies.following.outlook import outlook
    from scenarios.studies.markov.simulated import storage_chain

__all__ = [
    "InputError",
    "Run",
    "Scenario",
    "build",
    "bundled",
    "check_contract",
    "load",
    "load_plugin",
    "load_run",
    "load_state",
    "observed_state",
    "outlook",
    "read_record",
    "save_state",
    "storage_chain",
]

_HOMES = {
    "InputError": "errors",
    "Run": "runs",
    "Scenario": "scenario",
    "build": "scenario",
    "bundled": "scenario",
    "check_contract": "plugins",
    "load": "scenario",
    "load_plugin": "plugins",
    "load_run": "runs",
    "load_state": "runs",
    "observed_state": "runs.observed",
    "outlook": "studies.following.outlook",
    "read_record": "records",
    "save_state": "runs",
    "storage_chain": "studies.markov.simulated",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
