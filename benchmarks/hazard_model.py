"""The wheel beside hourly spins, and the controller beside scikit-fuzzy's own simulation."""

import time
import timeit
import warnings

import numpy as np
from skfuzzy.control import ControlSystemSimulation

from hazards import Controller, Hazard, Wheel

YEAR = 365 * 86400.0
# Return periods in years, from Table 2 of Milašinović et al. (2023).
PERIODS = [2, 5, 10, 50, 100, 0.5, 1, 1, 1, 2, 2, 5, 5, 10, 20, 1, 2, 10, 1]


def seconds(call, number):
    return min(timeit.repeat(call, timer=time.process_time, number=number, repeat=5)) / number


def time_wheel():
    wheel = Wheel(
        {
            str(n): Hazard(severity=5, affects=("gate",), return_period=years * YEAR)
            for n, years in enumerate(PERIODS)
        }
    )
    sectors = np.cumsum(1 / (8760 * np.array(PERIODS)))

    def stream(name):
        return np.random.default_rng(1)

    def hourly():
        spins = stream("").random(87_600)
        hours = np.flatnonzero(spins < sectors[-1])
        return list(zip(hours.tolist(), sectors.searchsorted(spins[hours]).tolist(), strict=True))

    ours, plain = seconds(lambda: wheel.spin(stream, 0, 10 * YEAR), 500), seconds(hourly, 100)
    print(f"Wheel, 19 hazards, 10 years: {ours * 1e3:.3f} ms")
    print(f"  a NumPy draw for every hour takes {plain / ours:.1f} times as long")
    long = seconds(lambda: wheel.spin(stream, 0, 10_000 * YEAR), 1)
    print(f"Wheel, 10,000 years: {long * 1e3:.0f} ms")


def time_controller():
    rng = np.random.default_rng(1)
    points = list(zip(rng.integers(1, 11, 200).tolist(), rng.random(200).tolist(), strict=True))
    default = Controller()
    system = default.control_system()
    simulation = ControlSystemSimulation(system, cache=False)
    started, theirs = time.process_time(), []
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        for severity, reliability in points:
            simulation.inputs({"severity": severity, "reliability": reliability})
            simulation.compute()
            theirs.append(simulation.output["magnitude"])
    slow = (time.process_time() - started) / len(points)
    print(f"scikit-fuzzy's simulation: {slow * 1e6:,.0f} us a call")

    # More distinct inputs than a controller remembers, so that repeats do not flatter it.
    many = list(zip(rng.integers(1, 11, 5000).tolist(), rng.random(5000).tolist(), strict=True))
    own = Controller.from_control_system(system)
    for name, controller in (("Controller", default), ("From a ControlSystem", own)):
        call = seconds(lambda c=controller: [c.magnitude(s, r) for s, r in many], 1) / len(many)
        error = np.abs(np.subtract([controller.magnitude(*p) for p in points], theirs)).max()
        print(f"{name}: {call * 1e6:.1f} us, {slow / call:,.0f} times as fast, within {error:.0e}")


def main():
    time_wheel()
    time_controller()


if __name__ == "__main__":
    main()
