"""A run's totals under the keys of `damtwin run --json`."""

from typing import Any

import numpy as np

from twin import Summary, Timeline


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


def overtopping(summary: Summary, timeline: Timeline) -> dict[str, dict[str, float]]:
    """For each reservoir: how often its dam was overtopped, for how long and by how much water."""
    return {
        name: {
            "episodes": summary.episodes[f"{name}.overtopping"],
            "hours": round(_total(summary, f"{name}.overtopping_m3s.failed", timeline)) / 3600,
            "volume_m3": _total(summary, f"{name}.overtopping_m3s.mean", timeline),
        }
        for name in summary.storage_m3
        if f"{name}.overtopping_m3s.failed" in summary.monthly
    }


def _total(summary: Summary, rate: str, timeline: Timeline) -> float:
    return float(summary.monthly[rate] @ np.diff(timeline.months))
