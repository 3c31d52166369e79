"""State files. A round trip, and an unbroken run, are the references."""

import json
import math
import subprocess
import sys
from datetime import datetime

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import scenarios
from scenarios import InputError, load_state, save_state
from twin import Condition, State

TIMES = st.integers(-30_000_000_000, 1_000_000_000_000)  # from the year 1019 to 33658
NAMES = st.sampled_from(["", "NA", "1", "kind", '"\\\n', "Ђердап 水库", "\udc80"])
NUMBERS = st.floats(allow_nan=False)
CONDITIONS = st.builds(
    Condition,
    last_repair=TIMES,
    functionality=st.floats(0, 1),
    stage=st.sampled_from(["procurement", "waiting", "repair"]),
    due=TIMES,
    overhaul=st.booleans(),
    has_spare=st.booleans(),
    spares=st.none() | st.integers(0, 9),
    deliveries=st.lists(TIMES, max_size=2).map(tuple),
)
VALUES = st.dictionaries(
    NAMES, st.dictionaries(NAMES, NUMBERS | st.lists(NUMBERS, max_size=3), max_size=3), max_size=3
)


@given(
    TIMES,
    st.none() | st.integers(0, 2**63 - 1),
    VALUES,
    st.dictionaries(NAMES, CONDITIONS, max_size=3),
)
def test_any_state_comes_back_exactly(tmp_path_factory, time, seed, values, subsystems):
    state = State(time=time, seed=seed, components=values, objectives=values, subsystems=subsystems)
    path = save_state(state, tmp_path_factory.getbasetemp() / "state.json")
    assert load_state(path) == state
    json.loads(path.read_bytes(), parse_constant=pytest.fail)  # infinity too is strict JSON


def test_nan_comes_back(tmp_path):
    state = State(time=0, components={"a": {"one": math.nan, "many": [1.0, math.nan]}})
    values = load_state(save_state(state, tmp_path / "state.json")).components["a"]
    assert repr(values) == "{'one': nan, 'many': [1.0, nan]}"


def test_dates_are_readable(mill_creek, tmp_path):
    # Struck on 1 March, procured 30 days later, and repaired in 10 more.
    run = scenarios.load(mill_creek).over(until=datetime(2023, 4, 5)).run()
    saved = json.loads(save_state(run.state, tmp_path / "state.json").read_bytes())
    intake = saved["subsystems"]["intake"]
    assert (saved["format"], saved["time"], saved["origin"]) == (1, "2023-04-05", "2023-01-01")
    assert (intake["stage"], intake["due"]) == ("repair", "2023-04-10")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('"format": 2, "time": "2023-01-01", "novelty": 1', "has format 2.*Upgrade damtwin"),
        ('"format": true, "time": "2023-01-01"', "is no version"),
        ('"format": 1', "time: is missing"),
        ('"format": 1, "time": 1672531200', "time: 1672531200 is not a date"),
        ('"format": 1, "time": "2023-01-01", "time": "2023-01-02"', "'time' stands twice"),
        ('"format": 1, "time": "2023-01-01", "sead": 1', "Did you mean 'seed'"),
        ('"format": 1, "time": "2023-01-01", "origin": "2024-01-01"', "lies after time"),
        (
            '"format": 1, "time": "2023-01-01", "components": {"a": {"b": "5 hm3"}}',
            "components.a.b: must be a number",
        ),
        (
            '"format": 1, "time": "2023-01-01", "components": {"a": {"b": true}}',
            "components.a.b: must be a number",
        ),
        (
            '"format": 1, "time": "2023-01-01", '
            '"subsystems": {"a": {"last_repair": "2020-01-01", "stage": "repair"}}',
            "subsystems.a: A failure under way needs",
        ),
        ('"format": 1, "time": "2023-01-01", "components": {"a', "damaged"),
    ],
)
def test_a_bad_file_is_refused_with_its_place(tmp_path, text, message):
    path = tmp_path / "bad.json"
    path.write_text(f'{{"kind": "damtwin state", {text}}}')
    with pytest.raises(InputError, match=f"bad.json.*{message}"):
        load_state(path)


@pytest.mark.parametrize("text", ["[]", '{"format": 1, "time": "2023-01-01"}'])
def test_other_json_is_not_taken_for_a_state(tmp_path, text):
    (tmp_path / "other.json").write_text(text)
    with pytest.raises(InputError, match="is not a damtwin state"):
        load_state(tmp_path / "other.json")


HUNDRED_DAYS = """
format = 1
run = { start = 2023-01-01, end = 2023-04-11, step = "6 h", seed = 5 }
maintenance.crews = 1
objectives.supply = { type = "supply", of = "town" }

[components]
town = { type = "demand", from = "lake", flow = "2 m3/s", to = "river" }
river = { type = "river", travel_time = "27 h" }
gauge = { type = "level_sensor", of = "lake", max_noise = "0.2 m", max_drift = "0.5 m" }

[components.lake]
type = "reservoir"
initial_level = "5 m"
curve.level = { unit = "m", values = [0, 10] }
curve.storage = { unit = "hm3", values = [0, 20] }
inflow.generator = "seasonal"
inflow.unit = "m3/s"
inflow.monthly_mean = [2, 3, 4, 3, 2, 1, 1, 1, 1, 1, 1, 2]
inflow.cv = 0.5
inflow.memory = "5 d"

[subsystems]
intake = { affects = "town", scale = "900 d", procurement = "5 d", repair = "20 d" }
logger = { affects = "gauge.noise", procurement = "6 d", repair = "2 d", in_service = true }

[hazards]
quake = { severity = 5, affects = ["intake", "logger"], dates = [2023-01-31] }
storm = { severity = 2, affects = ["logger"], return_period = "10 d" }
"""


def test_forty_days_and_sixty_in_a_new_process_equal_a_hundred(damtwin, quick_reports, tmp_path):
    (tmp_path / "dam.toml").write_text(HUNDRED_DAYS)
    assert damtwin("run", "dam.toml", "--seed", 8, "--until", "2023-02-10", "--out", "a").code == 0
    assert load_state("a").subsystems["intake"].stage == "repair"
    command = [sys.executable, "-m", "scenarios", "run", "dam.toml", "--resume", "a", "--out", "b"]
    subprocess.run(command, check=True, capture_output=True)

    whole = scenarios.load("dam.toml").run(seed=8)
    first, second = scenarios.load_run("a"), scenarios.load_run("b")
    assert (len(first.series), len(second.series)) == (40 * 4, 60 * 4)
    assert second.summary.hazards["storm"] > 0
    joined = pd.concat([first.series, second.series])
    pd.testing.assert_frame_equal(joined, whole.series, check_exact=True)
    assert second.state == whole.state
    assert second.scenario.run(state=second.initial_state) == second
