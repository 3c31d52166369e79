"""A run's totals under the keys of `damtwin run --json`."""

from typing import Any

from twin import Summary, Timeline
from twin.summary import overtopping


def totals(summary: Summary, timeline: Timeline) -> dict[str, Any]:
    """Numbers in nested mappings, each of which can be averaged over replicates."""
    return {
        "performance": summary.performance,
        "storage_m3": summary.storage_m3,
        "inflow_m3": summary.inflow_m3,
        "volume_m3": summary.volume_m3,
        "shortfall_m3": summary.shortfall_m3,
        "energy_gwh": summary.energy_gwh,
        "operating_hours": summary.operating_hours,
        "hazards": summary.hazards,
        "failures": summary.failures,
        "damage_potential": summary.damage_potential,
        "criteria": summary.criteria,
        "overtopping": overtopping(summary, timeline),
        "balance_error": summary.balance_error,
    }
