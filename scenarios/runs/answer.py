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
    lengths = np.diff(timeline.months)
    return {
        name: {
            "episodes": summary.episodes[f"{name}.overtopping"],
            "hours": round(summary.monthly[f"{name}.overtopping_m3s.failed"] @ lengths) / 3600,
            "volume_m3": float(summary.monthly[f"{name}.overtopping_m3s.mean"] @ lengths),
        }
        for name in summary.storage_m3
        if f"{name}.overtopping_m3s.failed" in summary.monthly
    }
