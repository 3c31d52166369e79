"""Every measure of every model against a direct, seeded simulation of the water balance.

The simulation shares no code with the models. Each estimate is a mean over independent walks,
and must lie within 4.5 of its standard errors.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from analytics.markov import ContinuousDam, FiniteDam, InfiniteDam, Inflow, TracedDam

WALKS, YEARS, SETTLED = 4000, 500, 100
PERSISTENT = np.array([[0.6, 0.3, 0.1], [0.3, 0.4, 0.3], [0.2, 0.3, 0.5]])
PERSISTENT_SHARES = np.linalg.matrix_power(PERSISTENT, 200)[0]


def independent(volumes, probabilities):
    return lambda rng: rng.choice(volumes, (YEARS, WALKS), p=probabilities).astype(float)


def persistent(volumes):
    def draw(rng):
        labels = [rng.choice(3, WALKS, p=PERSISTENT_SHARES)]
        for _ in range(YEARS - 1):
            labels.append((rng.random((WALKS, 1)) > PERSISTENT.cumsum(axis=1)[labels[-1]]).sum(1))
        return np.array(volumes, dtype=float)[np.array(labels)]

    return draw


def continuous(distribution, zero_probability):
    return lambda rng: (
        distribution.rvs((YEARS, WALKS), random_state=rng)
        * (rng.random((YEARS, WALKS)) >= zero_probability)
    )


@dataclass
class Walks:
    storage: np.ndarray
    inflow: np.ndarray
    release: np.ndarray
    spill: np.ndarray


def simulate(inflows, start, release, capacity, spill_first=False):
    storage, rows = [np.full(WALKS, float(start))], []
    for inflow in inflows:
        water = np.maximum(storage[-1] + inflow, 0)
        released = np.minimum(water, release)
        spilt = np.maximum(water - capacity - (0 if spill_first else release), 0)
        rows.append((water - storage[-1], released, spilt))
        storage.append((water - released - spilt).round(9))
    return Walks(np.array(storage), *np.array(rows).transpose(1, 0, 2))


def traced():
    """A chain estimated from walks other than those it is tested on."""
    draw = independent([0, 2, 4, 8], [0.35, 0.35, 0.2, 0.1])
    walks = simulate(draw(np.random.default_rng(99)), 4, 2, 8)
    gap = np.full((1, WALKS), np.nan)
    table = {"storage": np.vstack([walks.storage, gap])}
    for name in ("inflow", "release", "spill"):
        table[name] = np.vstack([gap, getattr(walks, name), gap])
    frame = pd.DataFrame({name: values.T.ravel() for name, values in table.items()})
    return TracedDam([frame], capacity=8, resolution=2), draw, (4, 2, 8)


def moran(spill_first):
    chances = [0.3, 0.2, 0.15, 0.15, 0.1, 0, 0.1]
    inflow = Inflow.independent(chances, resolution=1)
    dam = FiniteDam(inflow, capacity=8, release=2, spill_first=spill_first)
    return dam, independent(range(7), chances), (3, 2, 8, spill_first)


def with_losses():
    record = [-3, 0, 1, 4, 4, 9]
    dam = FiniteDam(Inflow.fit(record, resolution=1), capacity=7, release=2)
    return dam, independent(record, None), (3, 2, 7)


def lloyd():
    inflow = Inflow.markov(PERSISTENT, resolution=1, volumes=[0, 2, 5])
    return FiniteDam(inflow, capacity=7, release=2), persistent([0, 2, 5]), (3, 2, 7)


def infinite():
    chances = [0.4, 0.3, 0.1, 0.1, 0.1]
    dam = InfiniteDam(Inflow.independent(chances, resolution=1), release=2)
    return dam, independent(range(5), chances), (3, 2, np.inf)


def infinite_lloyd():
    dam = InfiniteDam(Inflow.markov(PERSISTENT, resolution=1, volumes=[0, 1, 3]), release=2)
    return dam, persistent([0, 1, 3]), (3, 2, np.inf)


def smooth(distribution, zero_probability):
    dam = ContinuousDam(
        distribution, capacity=6.7, release=2, zero_probability=zero_probability, tolerance=1e-3
    )
    return dam, continuous(distribution, zero_probability), (3.1, 2, 6.7)


CASES = {
    "moran": lambda: moran(False),
    "moran, spill first": lambda: moran(True),
    "moran, net losses": with_losses,
    "lloyd": lloyd,
    "infinite": infinite,
    "infinite, markov inflow": infinite_lloyd,
    "continuous gamma with an atom": lambda: smooth(stats.gamma(0.8, scale=3.5), 0.25),
    "continuous normal": lambda: smooth(stats.norm(2.1, 2), 0),
    "traces": traced,
}


@pytest.fixture(scope="module", params=CASES)
def case(request):
    model, draw, dam = CASES[request.param]()
    return model, simulate(draw(np.random.default_rng(1)), *dam), dam[0]


def agrees(value, samples):
    """`samples` has one column for each walk."""
    samples = np.asarray(samples, dtype=float)
    error = samples.std(axis=-1, ddof=1) / np.sqrt(samples.shape[-1])
    unseen = 10 / WALKS * (error < 1e-12)  # an event that no walk met may still be this likely
    np.testing.assert_array_less(np.abs(value - samples.mean(axis=-1)), 4.5 * error + unseen)


def before_first(event):
    assert event.any(axis=0).all(), "a walk is too short"
    return ~np.logical_or.accumulate(event)


def test_curves(case):
    model, walks, start = case
    storage = walks.storage[:13]
    agrees(model.reliability(start, 12)[1:], np.logical_and.accumulate(storage[1:] > 0))
    agrees(model.availability(start, 12), storage > 0)
    agrees(model.expected_storage(start, 12), storage)
    agrees(model.safety(4, start, 12), storage >= 4)
    limits = np.array([0, 1.1, 2.7, 4.7, 6])
    agrees(model.cdf(limits, start=start, years=2), storage[2] <= limits[:, None])


def test_long_run(case):
    model, walks, _ = case
    storage, found = walks.storage[SETTLED:], model.long_run()
    agrees(found.availability, (storage > 0).mean(axis=0))
    agrees(found.mean_storage, storage.mean(axis=0))
    for flow in ("inflow", "release", "spill"):
        agrees(getattr(found, flow), getattr(walks, flow)[SETTLED:].mean(axis=0))
    agrees(found.spill_probability, (walks.spill[SETTLED:] > 0).mean(axis=0))
    assert found.inflow == pytest.approx(found.release + found.spill, rel=1e-3)
    agrees(model.long_run_safety(4), (storage >= 4).mean(axis=0))
    limits = [0, 1.1, 2.7, 4.7, 6]
    agrees(model.cdf(limits), [(storage <= limit).mean(axis=0) for limit in limits])


def test_central_limit(case):
    model, walks, _ = case
    means, years = walks.storage[SETTLED:].mean(axis=0), YEARS + 1 - SETTLED
    found = model.long_run()
    agrees(found.variance, years * (means - means.mean()) ** 2)
    means = means.reshape(-1, 8).mean(axis=1)  # one walk is too short for a normal mean
    low, high = found.interval(8 * years, confidence=0.8)
    agrees(0.8, (low < means) & (means < high))


def test_waits(case):
    model, walks, start = case
    agrees(model.years_to_empty(start), 1 + before_first(walks.storage[1:] == 0).sum(axis=0))
    if isinstance(model, InfiniteDam):
        assert model.years_to_spill(start) == np.inf
    else:
        agrees(model.years_to_spill(start), 1 + before_first(walks.spill > 0).sum(axis=0))


def test_resilience_with_states_that_are_neither_perfect_nor_failed(case):
    model, walks, start = case
    storage = walks.storage[1:]
    perfect, failed = (storage >= 3) & (storage <= 5), (storage <= 0.5) | (storage >= 6)
    found = model.resilience(start, perfect=[(3, 5)], failed=[(0, 0.5), (6, np.inf)])
    agrees(found.resistant, (perfect & before_first(failed)).sum(axis=0))
    agrees(found.recovery, (failed & before_first(perfect)).sum(axis=0))


def test_a_growing_dam():
    dam = InfiniteDam(Inflow.markov(PERSISTENT, resolution=1, volumes=[0, 3, 8]), release=2)
    storage = simulate(persistent([0, 3, 8])(np.random.default_rng(2)), 20, 2, np.inf).storage
    low, high = dam.growth_interval(20, YEARS, confidence=0.8)
    agrees(0.8, (low < storage[-1]) & (storage[-1] < high))
    agrees(dam.expected_storage(20, 30), storage[:31])
    agrees(dam.reliability(20, 30)[-1], (storage[1:31] > 0).all(axis=0))
    found = dam.resilience(20, perfect=[(10, 30)], failed=[(0, 0)])
    alive = np.logical_and.accumulate(storage[1:] > 0)
    agrees(found.resistant, (alive & (storage[1:] >= 10) & (storage[1:] <= 30)).sum(axis=0))
