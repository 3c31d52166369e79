"""How often the search for losses raises a false alarm, and how often it finds a true loss.

The records are synthetic: a lake with a seasonal, lognormal inflow of about 13 m³/s, seen through
gauges with known errors. The true loss is 0.5 m³/s through the second half of the record.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from analytics.following import Loss, Observations, find_losses, water_balance

RECORDS = 200
LOSS = 0.5
LENGTHS = (("1 yr daily", 1, False), ("10 yr daily", 10, False), ("20 yr monthly", 20, True))
ERRORS = {  # storage in m³, inflow as a share, and the days for which the inflow's error persists
    "storage 50,000 m3": (5e4, 0.0, 1),
    "inflow 5%, memory 1 d": (0.0, 0.05, 1),
    "storage 20,000 m3, inflow 5%, memory 10 d": (2e4, 0.05, 10),
    "storage 20,000 m3, inflow 5%, memory 90 d": (2e4, 0.05, 90),
}


def wandering(rng: np.random.Generator, days: int, memory: float) -> NDArray[np.float64]:
    kept = math.exp(-1 / memory)
    return lfilter([math.sqrt(1 - kept**2)], [1, -kept], rng.standard_normal(days + 2000))[2000:]


def record(
    rng: np.random.Generator, years: int, monthly: bool, errors: tuple[float, float, float]
) -> Observations:
    days, (in_storage, in_flow, memory) = 365 * years, errors
    times = np.datetime64("2000-01-01") + np.arange(days + 1)
    season = np.sin(2 * np.pi * np.arange(days) / 365)
    inflow = 10 * np.exp(0.7 * season + 0.6 * wandering(rng, days, 15))
    storage = 1e9 + np.append(0, np.cumsum(inflow - inflow.mean())) * 86_400
    seen = Observations(
        times=times,
        storage=storage + in_storage * rng.standard_normal(days + 1),
        inflow=inflow * (1 + in_flow * wandering(rng, days, memory)),
        outflow=inflow.mean(),
    )
    return seen.at(np.unique(times.astype("M8[M]"), return_index=True)[1]) if monthly else seen


def losses(seen: Observations) -> tuple[Loss, ...]:
    return find_losses(water_balance(seen)).losses


def main() -> None:
    rng = np.random.default_rng(1)
    print(f"False alarms / alarms with a true loss, of {RECORDS} records each")
    for name, errors in ERRORS.items():
        cells = []
        for length, years, monthly in LENGTHS:
            false = true = 0
            for _ in range(RECORDS):
                seen = record(rng, years, monthly, errors)
                late = np.arange(len(seen.inflow)) >= len(seen.inflow) // 2
                false += bool(losses(seen))
                true += bool(losses(replace(seen, inflow=seen.inflow + LOSS * late)))
            cells.append(f"{length}: {false / RECORDS:.1%} / {true / RECORDS:.1%}")
        print(f"{name:<44}{'   '.join(cells)}", flush=True)


if __name__ == "__main__":
    main()
