import numpy as np
import pytest

from twin.ensembles.percentiles import Percentiles

PERCENTS = [0, 5, 50, 95, 100]


def filled(rows, batch):
    percentiles = Percentiles(rows.shape[1], len(rows))
    for first in range(0, len(rows), batch):
        percentiles.add(rows[first : first + batch])
    return percentiles


@pytest.mark.parametrize("count", [1, 2, 256, 511])
def test_few_rows_give_numpys_percentiles(count):
    rows = np.random.default_rng(1).lognormal(size=(count, 300)).astype(np.float32)
    found = filled(rows, 25)
    np.testing.assert_allclose(found.at(PERCENTS), np.percentile(rows, PERCENTS, axis=0).T, 1e-6)
    np.testing.assert_allclose(found.mean(), rows.mean(axis=0, dtype=float))


def test_many_rows_are_within_half_a_percent_in_rank_however_they_are_batched():
    rows = np.random.default_rng(2).lognormal(size=(10_000, 40)).astype(np.float32)
    rows[:, 0].sort()
    found = filled(rows, 25).at([5, 50, 95])
    ranks = 100 * (rows[:, :, None] <= found).mean(axis=0)
    assert np.abs(ranks - [5, 50, 95]).max() < 0.5
    assert np.array_equal(found, filled(rows, 7).at([5, 50, 95]))
