"""The twin beside Pywr, plain Python and a hand-fused loop, and how it grows with its work."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import replace

import floor
import numpy as np

import scenarios
from subsystems.contract import declared

PYWR_BATCH = 40
LONG_RUN = """
import dataclasses, json, resource, scenarios, twin
pirot = scenarios.load("pirot")
timeline = twin.Timeline("2020-01-01", "12020-01-01", 86_400)
young = {n: dataclasses.replace(s, last_repair=None) for n, s in pirot.subsystems.items()}
dataclasses.replace(pirot, timeline=timeline, subsystems=young).summarise()
print(json.dumps(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss))
"""


def seconds(work, times):
    """The mean time of `work(0)`, `work(1)` and so on, once warm."""
    work(0)
    start = time.perf_counter()
    for number in range(times):
        work(number)
    return (time.perf_counter() - start) / times


def show(label, figure):
    print(f"{label:<62}{figure}", flush=True)


def beside_the_floor(pirot):
    results = [pirot.run(replicate=number) for number in range(20)]
    inputs = [floor.inputs(pirot, result) for result in results]
    for given, result in zip(inputs, results, strict=True):
        performance, energy, *_ = floor.fused(*given)
        assert abs(performance - result.summary.performance["system"]) < 1e-4
        assert abs(energy / result.summary.energy_gwh - 1) < 1e-3
    del results, result

    def with_noise(number):
        *weather, lake, river, starts, functionality = inputs[number % 20]
        generator = np.random.default_rng(number)
        floor.fused(
            *weather,
            generator.random(len(lake)),
            generator.random(len(river)),
            starts,
            functionality,
        )

    rounds = [
        (
            seconds(lambda number: pirot.summarise(replicate=number), 100),
            seconds(lambda number: floor.fused(*inputs[number % 20]), 100),
            seconds(with_noise, 100),
            seconds(lambda number: pirot.run(replicate=number), 20),
        )
        for _ in range(5)
    ]
    replicate, bare, noisy, full = map(statistics.median, zip(*rounds, strict=True))
    plain = seconds(lambda number: pirot.run(replicate=number, compiled=False), 1)
    show("Pirot, ten years hourly, with series, events and statistics", f"{full * 1e3:.1f} ms")
    show(
        "  the same components stepped in plain Python",
        f"{plain * 1e3:.0f} ms ({plain / full:.0f} x)",
    )
    show("A replicate in an ensemble", f"{replicate * 1e3:.2f} ms")
    for label, least in (("drawing its sensor noise", noisy), ("given its noise too", bare)):
        show(
            f"  the fused floor, {label}",
            f"{least * 1e3:.2f} ms (we take {replicate / least:.1f} x)",
        )
    return replicate


def beside_pywr(pirot, replicate):
    try:
        import pywr_pirot
    except ImportError:
        show("  Pywr", 'not installed: pip install ".[bench]"')
        return
    runs = (pirot.run(replicate=number) for number in range(PYWR_BATCH))
    inflows = np.column_stack([run.series["zavoj.inflow_m3s"].to_numpy(copy=True) for run in runs])
    for solver in ("glpk", "glpk-edge"):
        model, supplied = pywr_pirot.build(inflows, solver)
        model.setup()
        start = time.perf_counter()
        model.run()
        each = (time.perf_counter() - start) / PYWR_BATCH
        assert np.allclose(np.max(supplied.values()), 0.15 * 3600 * len(inflows) / 1e6)
        label = f"  Pywr ({solver}), in a batch of {PYWR_BATCH}"
        show(label, f"{each * 1e3:.0f} ms ({each / replicate:.0f} x ours)")


def copies(pirot, count):
    """Several Pirots side by side, each with its own subsystems and hazards, and common teams."""
    sections = {key: {} for key in ("components", "objectives", "subsystems", "hazards")}
    for number in range(count):

        def own(name, number=number):
            if isinstance(name, tuple):
                return tuple(map(own, name))
            return name if not name or name.startswith("teams.") else f"{number} {name}"

        for key, section in sections.items():
            for name, item in getattr(pirot, key).items():
                links = ["affects"]
                if key in ("components", "objectives"):
                    links = [f.name for f in declared(type(item)).values() if f.role == "link"]
                if number and key == "hazards" and name.startswith("crisis"):
                    continue
                section[own(name)] = replace(item, **{k: own(getattr(item, k)) for k in links})
    return replace(pirot, **sections, actions={}, variants={})


def growth(pirot):
    def ratio(large, times):
        one = seconds(lambda number: pirot.summarise(replicate=number), 10 * times)
        return seconds(lambda number: large.summarise(replicate=number), times) / one

    for label, large in (("years", pirot.over(years=100)), ("components", copies(pirot, 10))):
        middle = statistics.median(ratio(large, 8) for _ in range(5))
        show(f"Ten times the {label}", f"{middle:.1f} x the time")
    if sys.platform == "linux":
        start = time.perf_counter()
        peak = json.loads(subprocess.check_output([sys.executable, "-c", LONG_RUN]))
        elapsed = time.perf_counter() - start
        show("Pirot, 10,000 years daily, summary only", f"{peak / 1e3:.0f} MB, {elapsed:.1f} s")


def commands():
    with tempfile.TemporaryDirectory() as folder:
        caches = {
            name: f"{folder}/{name}"
            for name in ("DAMTWIN_CACHE", "NUMBA_CACHE_DIR", "MPLCONFIGDIR")
        }

        def command(*arguments):
            start = time.perf_counter()
            line = [sys.executable, "-m", "scenarios", *arguments]
            subprocess.run(
                line, cwd=folder, env=os.environ | caches, check=True, capture_output=True
            )
            return time.perf_counter() - start

        show("damtwin --help", f"{statistics.median(command('--help') for _ in range(9)):.2f} s")
        show("damtwin run pirot, the first time ever", f"{command('run', 'pirot'):.1f} s")
        later = statistics.median(command("run", "pirot") for _ in range(3))
        show("damtwin run pirot, with compiled code cached", f"{later:.1f} s")


def main():
    pirot = scenarios.load("pirot")
    beside_pywr(pirot, beside_the_floor(pirot))
    growth(pirot)
    commands()


if __name__ == "__main__":
    main()
