"""Pirot ensembles: time, the gain from a second worker, memory, and the ranking.

Each case is a fresh process with the water loop already compiled on disk, and the workers'
start-up counts towards its time.
"""

import json
import subprocess
import sys
import tempfile
import time


def measure(study: str, replicates: int, workers: int) -> dict[str, float]:
    """Seconds in the study and in the whole process, and that process's peak memory in MB."""
    start = time.perf_counter()
    printed = subprocess.check_output(
        [sys.executable, __file__, study, str(replicates), str(workers)]
    )
    return {**json.loads(printed), "process": time.perf_counter() - start}


def _case(study: str, replicates: int, workers: int) -> None:
    import scenarios

    dam = scenarios.load("pirot")
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        getattr(dam, study)(replicates=replicates, workers=workers, checkpoint=folder)
        found = {"study": time.perf_counter() - start}
    if sys.platform != "win32":
        import resource

        unit = 1e6 if sys.platform == "darwin" else 1e6 / 1024
        found["memory"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit
    print(json.dumps(found))


def main() -> None:
    measure("ensemble", 2, 1)
    runs = {(n, w): measure("ensemble", n, w) for n in (1_000, 10_000) for w in (1, 2)}
    small, large = runs[1_000, 2], runs[10_000, 2]
    print(
        f"1,000 replicates on two workers: {small['study']:.1f} s, and {small['process']:.1f} s "
        "with imports and loading (target 15 s)"
    )
    for replicates in (1_000, 10_000):
        one, two = (runs[replicates, workers]["study"] for workers in (1, 2))
        print(
            f"{replicates:,} replicates: {one:.1f} s on one worker, {two:.1f} s on two, "
            f"{one / two:.2f} times as fast (target 1.7)"
        )
    growth = runs[10_000, 1]["study"] / runs[1_000, 1]["study"]
    print(f"Ten times the replicates take {growth:.1f} times as long (target 12)")
    if "memory" in small:
        print(
            f"Peak memory: {small['memory']:.0f} MB at 1,000 replicates, {large['memory']:.0f} MB "
            f"at 10,000, {large['memory'] / small['memory'] - 1:+.0%} (target within 20%)"
        )
    ranking = measure("prioritise", 200, 2)
    print(f"Ranking 17 subsystems at 200 replicates: {ranking['process']:.1f} s (target 60 s)")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        _case(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
    else:
        main()
