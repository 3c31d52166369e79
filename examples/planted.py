"""How often the 95% interval of `prioritise` holds the true gain, where that is known exactly."""

import math
from pathlib import Path

import scenarios
from analytics.ranking import mean_interval

STUDIES, REPLICATES = 400, 100


def exact_gain(days: int = 365, repair_days: int = 30, return_days: int = 4 * 365) -> float:
    """The share of days without supply, from the renewal equation.

    The gate fails in an hour if the quake strikes and it did not fail within the repair time
    before. Each failure costs the repair's days from the next midnight on, as far as the run goes.
    """
    failures: list[float] = []
    for hour in range(24 * days):
        under_repair = sum(failures[max(0, hour - 24 * repair_days + 1) :])
        failures.append((1 - under_repair) / (24 * return_days))
    lost = (min(repair_days, days - math.ceil(hour / 24)) for hour in range(24 * days))
    return sum(chance * loss for chance, loss in zip(failures, lost, strict=True)) / days


def main() -> None:
    dam, truth = scenarios.load(Path(__file__).with_suffix(".toml")), exact_gain()
    print(dam.prioritise().ranking[["gain", "low", "high", "failures"]])
    # A gate that never fails leaves a performance of 1, so each replicate's gain is what it lost.
    table = dam.ensemble(STUDIES * REPLICATES, progress=True).table
    gains = 1 - table["performance.system"].to_numpy()
    intervals = map(mean_interval, gains.reshape(STUDIES, REPLICATES))
    covered = sum(low <= truth <= high for _, low, high in intervals)
    print(f"Exact gain: {truth:.5f}. From {len(gains):,} replicates: {mean_interval(gains)}")
    print(f"Of {STUDIES} intervals from {REPLICATES} replicates, {covered} hold the exact gain.")


if __name__ == "__main__":
    main()
