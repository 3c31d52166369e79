"""Components from outside damtwin: loading them from a file, and checking their conduct."""

from scenarios.plugins.contract import check_contract
from scenarios.plugins.loading import load_plugin

__all__ = ["check_contract", "load_plugin"]
