"""Actions, variants and fitted inflow in a scenario. Expected values are read off the tables."""

import json

import numpy as np
import pandas as pd
import pytest

import scenarios

DAY = 86_400


def again(dam):
    return scenarios.build(json.loads(json.dumps(dam.to_dict())))


def test_actions_add_up_in_any_order(document):
    document["maintenance"] = {"crews": 1}
    document["subsystems"]["gate"] |= {"scale": "100 d", "spares": 1}
    on_gate = {"cost": 1, "subsystems": "gate"}
    document["actions"] |= {
        "a": on_gate | {"spares": 2, "scale": "300 d", "overhaul_interval": "50 d", "crews": 1},
        "b": on_gate | {"spares": 1, "scale": "200 d", "overhaul_interval": "40 d"},
        "c": on_gate | {"overhaul_now": True, "overhaul_duration": "3 d"},
    }
    dam = again(scenarios.build(document))
    for order in (["a", "b", "c", "anchors"], ["anchors", "c", "b", "a", "a"]):
        changed = dam.with_actions(order)
        gate = changed.subsystems["gate"]
        assert (gate.spares, gate.scale, gate.overhaul_interval) == (4, 300 * DAY, 40 * DAY)
        assert (gate.overhaul_now, gate.overhaul_duration) == (True, 3 * DAY)
        assert (gate.immune_to, changed.maintenance.crews) == (("quake",), 2)
    assert dam.subsystems["gate"].spares == 1


def test_a_variant_changes_adds_and_removes_and_survives_being_written_out(document):
    document["subsystems"]["gate"]["scale"] = "100 d"
    document["variants"]["all"] = {
        "inflow_factor": 0.5,
        "hazard_factor": 2,
        "actions": "anchors",
        "remove": ["hazards.grit", "subsystems.gate.scale"],
        "components": {"town": {"flow": "1 m3/s"}},
        "subsystems": {"crane": {"affects": []}},
        "maintenance": {"crews": 2},
    }
    dam = scenarios.build(document)
    assert again(dam).to_dict() == dam.to_dict()
    for variant in (dam.variant("all"), again(dam).variant("all")):
        assert (variant.components["lake"].inflow, variant.components["town"].flow) == (1, 1)
        assert {n: h.return_period for n, h in variant.hazards.items()} == {"quake": 730 * DAY}
        gate = variant.subsystems["gate"]
        assert (gate.scale, gate.repair, gate.immune_to) == (None, 30 * DAY, ("quake",))
        assert ("crane" in variant.subsystems, variant.maintenance.crews) == (True, 2)
    assert again(dam.without_hazards()).hazards == {}


@pytest.mark.parametrize(
    ("section", "entry", "cause"),
    [
        ("actions", {"subsystems": "gate", "spares": 1}, "x.cost: is missing"),
        ("actions", {"cost": -1, "crews": 1}, "x.cost: must be 0 or more"),
        ("actions", {"cost": 1, "subsystems": "gate"}, "x: changes no subsystem"),
        ("actions", {"cost": 1, "spares": 1}, "x.subsystems: is missing"),
        ("actions", {"cost": 1, "subsystems": "gat", "spares": 1}, "Did you mean 'gate'"),
        ("actions", {"cost": 1, "subsystems": "gate", "spare": 1}, "Did you mean 'spares'"),
        ("actions", {"cost": 1, "subsystems": "gate", "scale": 9}, "x.scale: 9 has no unit"),
        ("actions", {"cost": 1, "subsystems": "gate", "scale": "9 d"}, "does not age"),
        ("actions", {"cost": 1, "subsystems": "gate", "immune_to": "grit"}, "strikes none"),
        ("actions", {"cost": 1, "subsystems": "gate", "overhaul_interval": "1 h"}, "a day or"),
        ("actions", {"cost": 1, "crews": 1}, "x.crews: adds to crews that are unlimited"),
        ("variants", {}, "x: changes nothing"),
        ("variants", {"inflow_factor": 0}, "x.inflow_factor: must be greater than 0"),
        ("variants", {"hazard_factor": 1e9}, "x.hazard_factor: is too large"),
        ("variants", {"run": {"years": 2}}, "x.run: is not a known key"),
        ("variants", {"actions": "anchor"}, "x.actions: there is no action 'anchor'"),
        ("variants", {"remove": "hazards.quak"}, "Did you mean 'hazards.quake'"),
        ("variants", {"remove": "subsystems.gate"}, "x.hazards.quake.affects: there is no sub"),
        ("variants", {"components": {"town": {"flwo": 1}}}, "x.components.town.flwo: is not"),
        ("variants", {"components": {"twon": {"flow": "1 m3/s"}}}, "Did you mean 'town'"),
        ("variants", {"subsystems": {"gaet": {"repair": "1 d"}}}, "Did you mean 'gate'"),
    ],
)
def test_mistakes_are_named_on_loading(document, section, entry, cause):
    document[section]["x"] = entry
    with pytest.raises(scenarios.InputError, match=cause):
        scenarios.build(document)


@pytest.fixture
def rivers(document, tmp_path):
    """Sixty water years of two seasonal rivers whose logarithms have the correlation 0.8."""
    months = pd.period_range("1950-10", periods=720, freq="M")
    shocks = np.random.default_rng(1).multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], 720)
    flows = pd.DataFrame(np.exp(0.3 * shocks), months, ["east", "west"])
    flows = flows.mul(np.asarray(months.month), axis=0)
    flows.to_csv(tmp_path / "flows.csv", index_label="date")
    form = {"file": "flows.csv", "unit": "m3/s", "generator": "thomas-fiering", "year_start": 10}
    document["components"]["lake"]["inflow"] = form | {"column": "east"}
    document["components"]["brook"] = {"type": "river", "inflow": form | {"column": "west"}}
    return flows


def inflows(dam, **how):
    monthly = dam.summarise(**how).monthly
    return np.array([monthly[f"{name}.inflow_m3s.mean"] for name in ("lake", "brook")])


def test_fitted_rivers_keep_their_season_and_their_correlation(document, rivers, tmp_path):
    document["run"]["years"] = 60
    dam = scenarios.build(document, tmp_path)
    flows = inflows(dam).reshape(2, 60, 12)
    recorded = rivers.groupby(rivers.index.month).mean().T
    np.testing.assert_allclose(flows.mean(axis=1), recorded, rtol=0.14)  # 3.5 standard errors
    logs = np.log(flows / flows.mean(axis=1, keepdims=True)).reshape(2, -1)
    assert np.corrcoef(logs)[0, 1] == pytest.approx(0.8, abs=0.05)
    assert "lake.inflow is synthetic: thomas-fiering, fitted to the 60 whole" in " ".join(dam.notes)


def test_fitted_flows_are_fresh_paired_resumable_and_written_out(document, rivers, tmp_path):
    document["run"]["years"] = 3
    dam = scenarios.build(document, tmp_path)
    (tmp_path / "flows.csv").unlink()
    flows = inflows(dam)
    assert (flows != inflows(dam, replicate=1)).all()
    assert np.array_equal(inflows(again(dam)), flows)
    state = dam.over(years=2).run().state
    assert np.array_equal(inflows(dam, state=state), flows[:, 24:])
    np.testing.assert_allclose(inflows(dam.variant("dry")), 0.4 * flows, rtol=1e-6)
    np.testing.assert_allclose(inflows(again(dam.variant("dry"))), 0.4 * flows, rtol=1e-6)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"generator": "fragments"}, "must be 'thomas-fiering'"),
        ({"generator": "markov-gamma"}, "one `generator`"),
        ({"repeat": "cycle"}, "Keep one"),
        ({"end": "1953-10-01"}, "A generator needs 5"),
        ({"file": "gap.csv"}, "gaps in 1 years, the first in 1958"),
    ],
)
def test_a_record_that_cannot_be_fitted_is_refused(document, rivers, tmp_path, change, cause):
    rivers.iloc[100] = np.nan
    rivers.to_csv(tmp_path / "gap.csv", index_label="date")
    document["components"]["lake"]["inflow"] |= change
    with pytest.raises(scenarios.InputError, match=cause):
        scenarios.build(document, tmp_path)
