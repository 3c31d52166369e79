"""How often the 95% interval of `prioritise` holds the true gain, where that is known exactly."""

import math
from pathlib import Path

import scenarios

STUDIES = 400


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
    first = covered = 0
    for seed in range(STUDIES):
        ranking = dam.prioritise(replicates=100, seed=seed, workers=1).ranking
        first += ranking.index[0] == "gate"
        covered += ranking["low"]["gate"] <= truth <= ranking["high"]["gate"]
    print(f"The exact gain is {100 * truth:.3f} points. In {STUDIES} studies of 100 replicates:")
    print(f"the gate ranks first in {first}, and its interval holds the exact gain in {covered}.")


if __name__ == "__main__":
    main()
