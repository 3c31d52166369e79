"""Whole scenarios against hand-worked figures, a real record and the Pirot paper."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import scenarios
from twin import Timeline

ACRE_FOOT = 1233.48183754752


@pytest.fixture(scope="module")
def pirot():
    return scenarios.load("pirot")


@pytest.fixture(scope="module")
def replicates(pirot):
    return [pirot.summarise(replicate=n) for n in range(100)]


@pytest.mark.parametrize("step", [86_400, 3_600])
def test_mill_creek_gives_its_hand_worked_figures(shared_data, step):
    creek = scenarios.load(shared_data.parent / "examples" / "mill_creek.toml")
    summary = replace(creek, timeline=Timeline("2023-01-01", "2024-01-01", step)).run().summary
    assert summary.volume_m3["town"] == approx(60_048_000, rel=1e-12)
    assert summary.storage_m3["lake"]["final"] == approx(63_024_000, rel=1e-12)
    assert summary.performance["supply"] == approx(347.5 / 365, rel=1e-12)


@pytest.mark.parametrize("step", ["1 d", "12 h"])
def test_replaying_folsom_ends_where_its_own_arithmetic_does(shared_data, step):
    def column(name):
        return {"file": "folsom_cdec_daily.csv", "column": f"FOL_{name}_CFS", "unit": "cfs"}

    lake = {"capacity": "1200 TAF", "initial_storage": "659258 af", "inflow": column("INFLOW")}
    document = {
        "format": 1,
        "run": {"start": "2000-10-02", "end": "2020-10-01", "step": step},
        "components": {
            "folsom": {"type": "reservoir", **lake},
            "outflow": {"type": "release", "from": "folsom", "flow": column("OUTFLOW")},
            "evaporation": {"type": "evaporation", "from": "folsom", "flow": column("EVAP")},
        },
    }
    result = scenarios.build(document, shared_data).run()
    assert result.summary.storage_m3["folsom"]["final"] / ACRE_FOOT == approx(415_051, abs=10)
    assert "negative on 1 of its days" in result.warnings[0]


def test_pirot_is_the_papers_size(pirot):
    assert (len(pirot.subsystems), len(pirot.hazards), pirot.timeline.steps) == (17, 19, 87_648)


def test_pirot_without_hazards_works_as_its_operator_says(pirot):
    calm = pirot.without_hazards()
    hours = [calm.summarise(replicate=n).operating_hours["powerhouse"] / 10 for n in range(20)]
    assert hours == approx([1400] * 20, abs=300)
    series = calm.run().series
    assert series["powerhouse.head_m"][series["powerhouse.operating"] > 0].between(180, 243.7).all()


@pytest.mark.parametrize(
    ("subsystem", "expected"),  # ten years of the paper's Table 2, summed by hand
    [
        ("environmental_outlet", 13.3),
        ("spillway", 23.3),
        ("firefighting", 30),
        ("powerhouse_flow", 15.1),
        ("powerhouse_power", 20.1),
        ("zavoj_gauge_noise", 7),
        ("zavoj_gauge_drift", 26.3),
        ("nisava_gauge_drift", 21.3),
    ],
)
def test_pirots_hazards_come_at_the_papers_rates(pirot, replicates, subsystem, expected):
    aimed = [name for name, hazard in pirot.hazards.items() if subsystem in hazard.affects]
    assert sum(3650 * 86_400 / pirot.hazards[name].return_period for name in aimed) == approx(
        expected
    )
    hits = np.array([sum(each.hazards[name] for name in aimed) for each in replicates])
    assert hits.mean() == approx(expected, abs=4 * (expected / len(hits)) ** 0.5)
    assert (np.array([each.failures[subsystem] for each in replicates]) <= hits).all()


def test_pirot_conserves_water(replicates):
    assert max(each.balance_error for each in replicates) < 1e-12


def test_machine_code_and_plain_python_give_one_result(pirot):
    short = pirot.over(years=2)
    compiled, plain = (short.run(seed=4, compiled=choice) for choice in (True, False))
    assert compiled.summary.volume_m3["spillway"] > 0
    assert compiled.series.equals(plain.series)
    assert compiled.state == plain.state
