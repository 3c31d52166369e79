"""Chains fitted to the twin, on a dam that is Moran's by construction.

Within a year all flows are steady, so the lake moves one way and Z' = min(max(Z + Y - c, 0), C)
holds exactly. Each year brings 1 or 3 m³/s by the toss of a coin, and 2 m³/s leave: a fair walk in
steps of one UNIT. With three steps of live storage, m_k = 1 + (m_{k-1} + m_{k+1})/2 and m_4 = m_3
give 6, 10 and 12 years to empty. Leap days move a storage by far less than half a step.
"""

from datetime import date
from unittest import mock

import numpy as np
import pytest
from numpy.testing import assert_allclose

import scenarios
from analytics.markov import FiniteDam, Inflow

UNIT = 365 * 86_400.0
GRID = ("--resolution", f"{UNIT} m3")
QUICK = ("--resamples", 0, "--json")
WALK = [3, 3, 3, 1, 1, 1, 1, 3]  # from 1 step: 2, 3, 3 and a spill, 2, 1, 0, 0 and a shortage, 1


def dam(inflows, *, seepage=0.0, dead=0.0, quakes=None, **more):
    dates = [date(2001 + year, 1, 1) for year in range(len(inflows))]
    lake = {
        "type": "reservoir",
        "capacity": f"{(3 + dead) * UNIT} m3",
        "dead_storage": f"{dead * UNIT} m3",
        "initial_storage": f"{(1 + dead) * UNIT} m3",
        "inflow": {"dates": dates, "values": [float(each) for each in inflows], "unit": "m3/s"},
    }
    town = {"type": "demand", "from": "lake", "flow": f"{2 - seepage} m3/s"}
    seep = {"type": "seepage", "from": "lake", "flow": f"{seepage} m3/s"}
    document = {
        "format": 1,
        "run": {"start": dates[0], "years": len(inflows), "step": "1 d", "seed": 1},
        "components": {"lake": lake | more.pop("lake", {}), "town": town, "seep": seep, **more},
        "objectives": {"supply": {"type": "supply", "of": "town"}},
    }
    if quakes:
        body = {"affects": "seep", "procurement": "1 yr", "repair": "200 d", "in_service": True}
        document["subsystems"] = {"body": body}
        document["hazards"] = {"quake": {"severity": 9, "affects": ["body"], **quakes}}
    return scenarios.build(document)


def save(scenario, folder):
    with mock.patch.object(scenarios.Run, "report"):  # slow to draw, and never read back
        return scenario.run().save(folder)


def tosses(years):
    return np.random.default_rng(5).choice([1, 3], years)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return save(dam(WALK, seepage=0.25, dead=0.5), tmp_path_factory.mktemp("walk") / "run")


def test_without_hazards_the_twins_chain_is_morans(monkeypatch):
    monkeypatch.setattr("twin.model.MOST_PLAIN_WORK", 10**9)  # quicker here than compiling
    scenario = dam(tosses(200), seepage=0.25, quakes={"return_period": "3 yr"})
    fitted = scenarios.storage_chain(scenario.without_hazards(), replicates=1, resolution=UNIT)
    coin = Inflow.independent([0, 0.5, 0, 0.5], resolution=UNIT)
    moran = FiniteDam(coin, capacity=3 * UNIT, release=2 * UNIT)
    assert_allclose(moran.years_to_empty(moran.levels[1:]), [6, 10, 12])
    error = np.sqrt(moran.transition * (1 - moran.transition) / fitted.departures[:, None])
    assert (abs(fitted.transition - moran.transition) <= 3 * error).all()
    low, high = fitted.bootstrap(lambda refit: refit.years_to_empty(2 * UNIT), replicates=40)
    assert 4 < low < 10 < high < 30


def test_a_hazard_that_enlarges_seepage_shortens_the_time_to_empty():
    """Without quakes the lake cycles through 2, 3, 3, 2, 1, 2, 1, 0, 1.

    The counts give m_1 = 1 + 2 m_2/3, m_2 = 1 + (2 m_1 + m_3)/3 and m_3 = 2 + m_2, so m_2 = 10.5.
    """
    cycle = [3, 3, 3, 1, 1, 3, 1, 1, 3]
    scenario = dam(cycle * 2, seepage=0.25, quakes={"return_period": "3 yr"})
    calm, shaken = (
        scenarios.storage_chain(case, replicates=count, resolution=UNIT)
        for case, count in ((scenario.without_hazards(), 1), (scenario, 4))
    )
    assert calm.years_to_empty(2 * UNIT) == pytest.approx(10.5)
    assert shaken.departures.sum() == 4 * 18
    assert shaken.years_to_empty(2 * UNIT) < 0.7 * 10.5
    assert shaken.long_run().inflow < calm.long_run().inflow - 0.1 * UNIT


def test_pooled_replicates_are_the_counts_of_their_full_series():
    scenario = dam(tosses(10), seepage=0.25, quakes={"return_period": "2 yr"})
    counts, paths = np.zeros((4, 4)), set()
    for replicate in range(3):
        storage = scenario.run(seed=7, replicate=replicate).series["lake.storage_m3"]
        steps = np.rint(storage[storage.index.strftime("%m-%d") == "09-30"] / UNIT).astype(int)
        np.add.at(counts, (steps.iloc[:-1], steps.iloc[1:]), 1)
        paths.add(tuple(steps))
    pooled = scenarios.storage_chain(scenario, replicates=3, seed=7, year_start=10, resolution=UNIT)
    seen = np.rint(pooled.levels / UNIT).astype(int)
    assert len(paths) > 1
    assert_allclose(pooled.transition * pooled.departures[:, None], counts[np.ix_(seen, seen)])


def test_a_saved_run_needs_no_option(damtwin, folder):
    answer = damtwin("markov", folder, *QUICK).json
    assert_allclose([answer["capacity_m3"], answer["dead_storage_m3"]], [3.5 * UNIT, 0.5 * UNIT])
    assert answer["resolution_m3"] == pytest.approx(0.3 * UNIT)
    assert answer["record_years"] == 8


def test_spill_and_the_water_balance_are_the_runs(damtwin, folder):
    """The walk is a closed loop, so its means are the chain's.

    Two of its eight years end full, but one spills. Of 16 units, 2 seep, 1 spills
    and the town gets the other 13.
    """
    answer = damtwin("markov", folder, *GRID, *QUICK).json
    assert_allclose(answer["mean_years_to_empty"], [6, 10, 12])
    assert answer["spill_probability"] == pytest.approx(1 / 8)
    flows = [answer[f"{name}_m3_per_year"] for name in ("inflow", "release", "spill")]
    assert_allclose(np.array(flows) * 8 / UNIT, [14, 13, 1], atol=0.02)


def test_a_release_asks_for_morans_model_of_the_live_storage_and_net_inflow(damtwin, folder):
    options = ("--release", "1.75 m3/s", "--resolution", f"{UNIT / 4} m3")
    answer = damtwin("markov", folder, *options, *QUICK).json
    assert_allclose(answer["inflow"]["volumes_m3"], [0.75 * UNIT, 2.75 * UNIT])
    assert_allclose(answer["mean_years_to_empty"][3::4], [6, 10, 12])


def test_a_period_or_one_column_of_a_run(damtwin, folder):
    assert (
        damtwin("markov", folder, "--start", 2003, "--end", 2006, *QUICK).json["record_years"] == 4
    )
    plain = ("--column", "lake.storage_m3", "--capacity", f"{3.5 * UNIT} m3")
    assert damtwin("markov", folder, *plain, *QUICK).json["spill_m3_per_year"] is None


def test_several_reservoirs_and_a_spillway(damtwin):
    """The lake stands at its weir, which passes the 1 m³/s that the town leaves."""
    curve = {
        "level": {"unit": "m", "values": [0, 400]},
        "storage": {"unit": "m3", "values": [0, 4 * UNIT]},
    }
    weir = {"type": "spillway", "from": "lake", "to": "pond", "crest": "100 m", "length": "500 m"}
    pond = {"type": "compensation_reservoir", "capacity": "1 hm3", "initial_storage": "0 m3"}
    save(dam([3, 3], lake={"curve": curve}, weir=weir, pond=pond), "run")
    asked = damtwin("markov", "run")
    assert asked.code == 2
    assert "'lake', 'pond' (a compensation reservoir)" in asked.err and "--reservoir" in asked.err
    lake = damtwin("markov", "run", "--reservoir", "lake", *QUICK).json
    assert_allclose(
        [lake["spill_m3_per_year"], lake["release_m3_per_year"]], [UNIT, 2 * UNIT], 0.01
    )
    basin = damtwin("markov", "run", "--reservoir", "pond", *QUICK)
    assert basin.json["inflow_m3_per_year"] == pytest.approx(UNIT, rel=0.01)
    assert basin.json["spill_m3_per_year"] is None and "does not tell the spill" in basin.err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--reservoir", "lkae"), "Did you mean 'lake'?"),
        (("--unit", "hm3"), "--unit does not apply"),
        (("--start", 2008), "fewer than two whole years"),
        (("--model", "lloyd"), "--release is missing"),
        (("--column", "lake.storage_m3", "--reservoir", "lake"), "without --column"),
    ],
)
def test_bad_options_on_a_run(damtwin, folder, options, message):
    outcome = damtwin("markov", folder, *options)
    assert outcome.code == 2 and message in outcome.err


@pytest.mark.parametrize(
    "bad", [{"replicates": 0}, {"year_start": 13}, {"resolution": 0}, {"dead_storage": -1}]
)
def test_bad_keywords(bad):
    with pytest.raises(scenarios.InputError, match=f"^{next(iter(bad))} is"):
        scenarios.storage_chain(dam([1, 3]), **{"replicates": 1} | bad)
