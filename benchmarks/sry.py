"""Vogel's experiment of 100 million years: time and memory, and the direct solution beside it."""

import sys
import time
import tracemalloc

from analytics.sry import AnnualInflow, simulate, steady_state

YEARS = 100_000_000


def peak_megabytes() -> str:
    if sys.platform == "win32":
        return "not measured on Windows"
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return f"{peak / (1e6 if sys.platform == 'darwin' else 1e6 / 1024):.0f} MB"


def main() -> None:
    for distribution in ("normal", "lognormal"):
        case = AnnualInflow(1.0, 0.2, correlation=0.3, distribution=distribution), 0.9, 0.4
        simulate(*case, years=10)
        steady_state(*case)
        start = time.perf_counter()
        seen = simulate(*case, years=YEARS, seed=1)
        middle = time.perf_counter()
        solved = steady_state(*case)
        end = time.perf_counter()
        print(
            f"{distribution}, {YEARS:,} years: {middle - start:.2f} s (target 10 s), "
            f"failure probability {seen.failure_probability:.5f}\n"
            f"  solved directly: {1e3 * (end - middle):.0f} ms, "
            f"{(middle - start) / (end - middle):.0f} times as fast, "
            f"failure probability {solved.failure_probability:.5f}"
        )
    tracemalloc.start()
    simulate(*case, years=YEARS // 10, seed=1)
    print(f"Arrays held during a simulation: {tracemalloc.get_traced_memory()[1] / 1e6:.1f} MB")
    tracemalloc.stop()
    print(f"Peak memory of the whole process: {peak_megabytes()} (target 500 MB)")


if __name__ == "__main__":
    main()
