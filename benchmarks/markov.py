"""Time large storage chains, and check their answers against general solvers.

Run ``python benchmarks/markov.py``. Each time covers building the chain, its stationary law, and
the mean years to empty and to spill from every level. The rival, SuperLU, is given the finished
matrix and solves the same three systems. All inflows are synthetic.
"""

import sys
import time
from collections.abc import Callable

import numpy as np
from scipy import sparse, stats
from scipy.sparse.linalg import spsolve

from analytics.markov import FiniteDam, Inflow

TARGET_SECONDS = 1.0
TARGET_RESIDUAL = 1e-12


def moran(release: int) -> FiniteDam:
    river = stats.gamma(2, scale=0.52 * release)
    return FiniteDam(Inflow.from_distribution(river, resolution=1), capacity=1999, release=release)


def lloyd(spacing: int) -> FiniteDam:
    classes = np.arange(20)
    weights = stats.norm.pdf(classes, 9.5 + 0.5 * (classes[:, None] - 9.5), 4)
    transition = weights / weights.sum(axis=1, keepdims=True)
    inflow = Inflow.markov(transition, resolution=1, volumes=spacing * classes)
    return FiniteDam(inflow, capacity=499, release=9 * spacing)


def solved(build: Callable[[], FiniteDam]) -> tuple[float, FiniteDam]:
    began = time.perf_counter()
    dam = build()
    dam.stationary()
    dam.years_to_empty(dam.levels)
    dam.years_to_spill(dam.levels)
    return time.perf_counter() - began, dam


def superlu(dam: FiniteDam) -> tuple[float, np.ndarray]:
    grid = dam._grid
    matrix, ones = grid.chain.matrix, np.ones(grid.chain.size)
    identity = sparse.eye_array(len(ones))
    avoiding = matrix @ sparse.diags_array(grid.states(~grid.empty).astype(float))
    began = time.perf_counter()
    balance = sparse.vstack(
        [(identity - matrix).T.tocsr()[:-1], sparse.csr_array(ones[None])]
    ).tocsc()
    law = spsolve(balance, np.append(np.zeros(len(ones) - 1), 1.0))
    spsolve((identity - avoiding).tocsc(), ones)
    spsolve((identity - grid.calm).tocsc(), ones)
    return time.perf_counter() - began, law


def main() -> int:
    solved(lambda: FiniteDam(Inflow.fit([0, 3], resolution=1), capacity=2, release=1))  # compile
    cases = {
        "Moran, 2,000 levels, release 20": lambda: moran(20),
        "Moran, 2,000 levels, release 600": lambda: moran(600),
        "Lloyd, 500 x 20, classes 1 apart": lambda: lloyd(1),
        "Lloyd, 500 x 20, classes 3 apart": lambda: lloyd(3),
    }
    print(f"{'':34}{'seconds':>8}{'SuperLU/ours':>14}{'residual':>10}{'least p':>10}{'Kac':>9}")
    missed = False
    for name, build in cases.items():
        seconds, dam = min((solved(build) for _ in range(3)), key=lambda run: run[0])
        grid = dam._grid
        law, empty = grid.chain.stationary(), grid.states(grid.empty)
        residual = float(np.abs(law @ grid.chain.matrix - law).sum())
        # Kac's formula ties the mean times to the law: the mean return time is 1 / P(empty).
        kac = abs(float(law[empty] @ grid.chain.mean_steps_to(empty)[empty]) - 1)
        rival_seconds, rival_law = superlu(dam)
        np.testing.assert_allclose(law, rival_law, atol=1e-9)
        print(
            f"{name:34}{seconds:8.2f}{rival_seconds / seconds:14.1f}{residual:10.0e}"
            f"{law.min():10.0e}{kac:9.0e}"
        )
        missed |= seconds > TARGET_SECONDS or max(residual, kac) > TARGET_RESIDUAL or law.min() < 0
    print("A target is missed." if missed else "Every target is met.")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
