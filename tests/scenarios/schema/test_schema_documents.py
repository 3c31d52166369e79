"""Whole scenario files: their mistakes, their order, and the same model by other routes."""

import copy
import datetime
import json
import random
import tomllib

import pandas as pd
import pytest

import scenarios
import subsystems as s
from hazards import Hazard
from twin import Timeline

DAY = 86_400
CURVE = """"0 m3/s"
curve.level = { unit = "m", values = [100, 110] }
curve.storage = { unit = "hm3", values = [0, 1000] }"""
EQUIPMENT = """\
[subsystems.intake]
affects = "town"
last_repair = 2022-01-01
scale = "10000 d"
procurement = "30 d"
repair = "10 d"
[hazards.quake]
severity = 5
affects = ["intake"]
dates = [2023-03-01]
[objectives.supply]
type = "supply"
of = "town"
"""


def assert_same(one, other):
    one, other = one.run(), other.run()
    pd.testing.assert_frame_equal(one.series, other.series, check_exact=True)
    pd.testing.assert_frame_equal(one.events, other.events, check_exact=True)


def test_the_same_model_in_python(lake):
    """By hand: magnitude 0.25, so the town loses a quarter for 30 days and all for 10."""
    parts = {
        "components": {
            "lake": s.Reservoir(capacity=900e6, initial_storage=60e6, inflow=2.0),
            "town": s.Demand(source="lake", flow=1.0),
        },
        "subsystems": {
            "intake": s.Subsystem(
                affects="town",
                last_repair=datetime.datetime(2022, 1, 1),
                scale=10_000 * DAY,
                procurement=30 * DAY,
                repair=10 * DAY,
            )
        },
        "hazards": {
            "quake": Hazard(severity=5, affects=["intake"], dates=[datetime.datetime(2023, 3, 1)])
        },
        "objectives": {"supply": s.SupplyObjective(of="town")},
    }
    loaded = lake(EQUIPMENT)
    assert loaded.summarise().volume_m3["town"] == pytest.approx(347.5 * DAY)
    year = Timeline("2023-01-01", "2024-01-01", DAY)
    assert_same(scenarios.Scenario(timeline=year, **parts), loaded)
    run = {"start": "2023-01-01", "years": 1, "step": "1 d"}
    assert_same(scenarios.build({"format": 1, "run": run, **parts}), loaded)


def shuffled(value, generator):
    if isinstance(value, dict):
        keys = generator.sample(list(value), len(value))
        return {key: shuffled(value[key], generator) for key in keys}
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        return generator.sample(value, len(value))
    return value


@pytest.mark.parametrize("name", scenarios.bundled())
def test_neither_to_dict_nor_the_order_of_entries_changes_a_result(name):
    document = tomllib.loads(scenarios.bundled()[name].read_text(encoding="utf-8"))
    if name == "pirot":
        document["run"] |= {"years": 1, "step": "6 h"}
    else:
        document["run"]["years"] = 6
    scenario = scenarios.build(document)
    assert sum(scenario.summarise().failures.values()) > 0
    described = json.loads(json.dumps(scenario.to_dict(), allow_nan=False))
    again = scenarios.build(described)
    assert again.to_dict() == described
    assert_same(again, scenario)
    crews = document.pop("maintenance", {})  # its priority is an order that is meant
    assert_same(
        scenarios.build(shuffled(document, random.Random(1)) | {"maintenance": crews}), again
    )


def test_a_lake_that_runs_dry_records_its_shortfall(lake):
    """Storage 1, demand 10 and evaporation 2, in days of 1 m3/s: evaporation takes it all."""
    sun = '[components.sun]\ntype = "evaporation"\nfrom = "lake"\nflow = "2 m3/s"'
    keys = {"initial_storage": '"86400 m3"', "inflow": None, "flow": '"10 m3/s"'}
    summary = lake(sun, end="2023-01-02", **keys).summarise()
    assert summary.storage_m3["lake"]["min"] == 0
    assert (summary.volume_m3["sun"], summary.shortfall_m3["town"]) == (DAY, 10 * DAY)
    assert summary.balance_error < 1e-12


def test_a_flood_while_the_spillway_is_under_repair_overtops(lake):
    """1,000 m3/s for 20 days is 1,728 hm3. 940 hm3 fit, and the town takes 1.728."""
    more = (
        '[components.weir]\ntype = "spillway"\nfrom = "lake"\ncrest = "105 m"\nlength = "90 m"\n'
        '[subsystems.weir]\naffects = "weir"\noverhaul_now = true\noverhaul_duration = "30 d"'
    )
    result = lake(more, end="2023-01-21", inflow=CURVE.replace('"0 m3', '"1000 m3')).run()
    assert result.series["lake.level_m"].max() == 110
    assert result.series["lake.overtopping_m3s"].sum() * DAY == pytest.approx(786.272e6)
    assert (result.events["event"] == "overtopping").sum() == 1


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"capacity": '"0 hm3"'}, "10: components.lake.capacity: must be above 0 m3"),
        ({"initial_storage": '"-1 m3"'}, "11: components.lake.initial_storage: must be at least 0"),
        ({"initial_storage": '"6 km3"'}, "11: components.lake.initial_storage: means 6e+09 m3"),
        (
            {"initial_storage": None, "inflow": CURVE + '\ninitial_level = "99 m"'},
            "15: components.lake.initial_level: 99 m is outside the curve",
        ),
        (
            {"from": '"laek"'},
            "16: components.town.from: there is no component 'laek'. Did you mean 'lake'?",
        ),
        (
            {"from": None, "more": 'form = "lake"'},
            "18: components.town.form: is not a known key here. Did you mean 'from'?",
        ),
        ({"type": '"resevoir"'}, "9: components.lake.type: there is no type 'resevoir' here. Did"),
        ({"type": '"supply"'}, "9: components.lake.type: 'supply' belongs among the objectives"),
        ({"more": "[hazard.ice]"}, "18: hazard: is not a known key here. Did you mean 'hazards'?"),
        ({"more": 'to = "lake"'}, "8: components.lake: water would flow in a circle: lake -> town"),
        ({"more": "[maintenance]\ncrews = '2'"}, "19: maintenance.crews: must be a whole number"),
        ({"more": "[tables]\nhazards = 3"}, "19: tables.hazards: must be text in quotes, not 3."),
        ({"format": 2}, "1: format: is 2, and this damtwin reads format 1"),
        ({"step": '"1 month"'}, "6: run.step: is 2.628e+06 s, but must lie between"),
        ({"end": "2022-01-01"}, "5: run.end: 2022-01-01 must come after the start"),
        ({"start": "2023-01-01T00:00:00Z"}, "4: run.start: 2023-01-01 00:00:00+00:00 has a time z"),
        (
            {"format": '1\nnotes = """\nstep = 3\n[run]\nstep = 4"""', "step": 1},
            "10: run.step: 1 has no unit",
        ),
    ],
)
def test_one_mistake_gives_one_message_with_its_line(refused, keys, message):
    assert refused(**keys).startswith(f"dam.toml, line {message}")


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("max_flow = 2 m3/s", "with text and quantities in quotes"),
        ("max_flow = “2 m3/s”", "Replace the curly quotes"),
        ('rule = "C:\\data"', "write / instead of a backslash"),
        ("priority\N{NO-BREAK SPACE}= 1", "no-break spaces"),
        ("priority = 1,5", "decimal point"),
        ("since = 01/03/2023", "as in 2023-03-01"),
        ("[components.town]", "each table once"),
        ("[components.Upper lake]", "goes in quotes"),
        ('rule = "plan', "Close each quote"),
    ],
)
def test_a_slip_in_the_syntax_gets_its_own_remedy(refused, line, remedy):
    message = refused(f"{line}\n# the end")
    assert message.startswith("dam.toml, line 18: is not valid TOML") and remedy in message


def test_all_mistakes_are_reported_at_once_and_none_that_only_follows(refused):
    more = EQUIPMENT.replace('"10 d"', "10").replace('["intake"]', '["intake", "intkae"]')
    lines = refused(more, capacity='"9 m3/s"', inflow="2").splitlines()
    assert lines[0] == "4 mistakes were found."
    assert [line.split(": ")[:2] for line in lines[1:]] == [
        ["  dam.toml, line 10", "components.lake.capacity"],
        ["  dam.toml, line 12", "components.lake.inflow"],
        ["  dam.toml, line 23", "subsystems.intake.repair"],
        ["  dam.toml, line 26", "hazards.quake.affects"],
    ]
    assert lines[-1].endswith("there is no subsystem 'intkae'. Did you mean 'intake'?")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_a_windows_editor_is_read(lake, tmp_path, encoding):
    expected = lake(format='1\nname = "Zavojsko jezero, Visočica"').to_dict()
    path = tmp_path / "dam.toml"
    path.write_text(path.read_text(encoding="utf-8"), encoding=encoding, newline="\r\n")
    assert scenarios.load(path).to_dict() == expected


def places(value, place=()):
    for key, item in value.items() if isinstance(value, dict) else enumerate(value[:1]):
        yield (*place, key)
        if isinstance(item, dict | list):
            yield from places(item, (*place, key))


def test_a_wrong_type_at_any_key_is_refused_by_name(lake, tmp_path):
    lake(
        EQUIPMENT + '[actions.spare]\ncost = 1\nsubsystems = ["intake"]\nspares = 1\n'
        "[variants.dry]\ninflow_factor = 0.8\n[maintenance]\ncrews = 1",
        end="2023-01-03",
        inflow=CURVE,
        flow='{ dates = [2020-01-01], values = [1], unit = "m3/s" }',
    )
    document = tomllib.loads((tmp_path / "dam.toml").read_text())
    for *path, key in places(document):
        for wrong in (True, float("nan"), -(10**400), [[1]], {"?": 1}, datetime.time(3)):
            table = changed = copy.deepcopy(document)
            for step in path:
                table = table[step]
            table[key] = wrong
            with pytest.raises(scenarios.InputError, match=(path or [key])[0]):
                scenarios.build(changed)
