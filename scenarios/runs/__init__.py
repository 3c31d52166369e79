"""Runs of a scenario: their results, and the files in which they are kept."""

from scenarios.runs.run import Run
from scenarios.runs.saved import load_run
from scenarios.runs.states import load_state, save_state

__all__ = ["Run", "load_run", "load_state", "save_state"]
