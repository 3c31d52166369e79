"""What holds for any river."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytics.capacity import (
    Evaporation,
    gould_storage,
    reliable_yield,
    required_storage,
    sequent_peak,
    simulate,
)
from analytics.criteria import assess

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def river(seed):
    """Ten years of flashy months, about one in five of them dry."""
    random = np.random.default_rng(seed)
    return random.lognormal(3, 1, 120) * (random.random(120) > 0.2)


rivers = st.integers(0, 10_000).map(river)
drafts = st.floats(0.05, 0.9)
reliabilities = st.floats(0.5, 1)
measures = st.sampled_from(["time", "year", "volume"])
LAKE = Evaporation([0.01, -0.002, 0.02], area=[1, 20, 40], storage=[0, 100, 1e5])
lakes = st.sampled_from([None, LAKE])


@given(rivers, drafts, drafts, reliabilities, reliabilities, measures, lakes)
def test_storage_never_falls_as_draft_or_reliability_rises(flows, d1, d2, r1, r2, by, lake):
    (d1, d2), (r1, r2) = sorted((d1, d2)), sorted((r1, r2))
    options = {"by": by, "periods_per_year": 12, "evaporation": lake}
    base = required_storage(flows, d1 * flows.mean(), reliability=r1, **options)
    assert required_storage(flows, d2 * flows.mean(), reliability=r1, **options) >= base
    assert required_storage(flows, d1 * flows.mean(), reliability=r2, **options) >= base


@given(rivers, drafts, reliabilities, measures, lakes)
def test_the_storage_found_is_the_least_that_is_reliable(flows, draft, reliability, by, lake):
    demand = draft * flows.mean()
    name = {"time": "", "year": "annual_", "volume": "volumetric_"}[by] + "reliability"

    def achieved(capacity):
        run = simulate(flows, demand, capacity, evaporation=lake)
        return getattr(assess(run["release"], demand, periods_per_year=12), name)

    storage = required_storage(
        flows, demand, reliability=reliability, by=by, periods_per_year=12, evaporation=lake
    )
    assert achieved(storage) >= reliability - 1e-9
    assert storage == 0 or achieved(storage - 1e-6 * demand) < reliability


@given(rivers, drafts, st.floats(0.92, 1), measures, lakes)
def test_storage_and_yield_invert_each_other(flows, draft, reliability, by, lake):
    options = {"reliability": reliability, "by": by, "periods_per_year": 12, "evaporation": lake}
    demand, pattern = draft * flows.mean(), np.array([0.5, 1.5])
    storage = required_storage(flows, demand * pattern, **options)
    assert reliable_yield(flows, storage, pattern=pattern, **options) == pytest.approx(demand)


@given(rivers, drafts)
def test_behaviour_without_failure_is_the_single_cycle_sequent_peak(flows, draft):
    demand = draft * flows.mean()
    single = sequent_peak(flows, demand, cycles=1).storage
    mass_curve = np.cumsum([0, *(flows - demand)])  # Rippl's construction, as a third opinion
    assert single == pytest.approx(np.max(np.maximum.accumulate(mass_curve) - mass_curve))
    assert required_storage(flows, demand) == pytest.approx(single, rel=1e-8)
    assert sequent_peak(flows, demand).storage >= single


@given(rivers, drafts, reliabilities, st.sampled_from([1e-9, 1233.48, 1e6]))
def test_answers_scale_with_the_unit(flows, draft, reliability, unit):
    def answers(flows):
        mean = flows.mean()
        storage = required_storage(flows, draft * mean, reliability=reliability)
        supply = reliable_yield(flows, 5 * draft * mean, reliability=reliability)
        return np.array([storage, supply, sequent_peak(flows, draft * mean).storage])

    np.testing.assert_allclose(answers(flows * unit), answers(flows) * unit, rtol=1e-8)


def test_goulds_storage_rises_with_draft_and_reliability_and_scales_with_the_unit():
    flows = river(1)
    table = [
        [gould_storage(flows, draft * flows.mean(), reliability=r) for r in (0.9, 0.95, 0.99)]
        for draft in (0.4, 0.6, 0.8)
    ]
    assert (np.diff(table, axis=0) > 0).all()
    assert (np.diff(table, axis=1) > 0).all()
    scaled = gould_storage(flows * 1233.48, 0.6 * 1233.48 * flows.mean(), reliability=0.95)
    assert scaled == pytest.approx(1233.48 * table[1][1])


@given(rivers, drafts, st.floats(0, 500), st.floats(0, 1))
def test_water_is_conserved(flows, draft, capacity, initial):
    options = {"evaporation": LAKE, "losses": 2, "availability": [1, 0.5], "initial": initial}
    run = simulate(flows - 1, draft * flows.mean(), capacity, **options)
    change = run["inflow"] - run["release"] - run["loss"] - run["spill"]
    np.testing.assert_allclose(initial * capacity + change.cumsum(), run["storage"], atol=1e-8)
    assert run["storage"].between(0, capacity).all()
