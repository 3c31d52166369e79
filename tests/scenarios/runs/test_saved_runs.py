"""Saved runs. What is read back is compared with the run that was saved."""

import csv
import hashlib
import json
from dataclasses import replace
from importlib import metadata

import numpy as np
import pandas as pd
import pytest

import scenarios
from scenarios import InputError, load_run

TABLES = ("series", "events", "subsystems", "changes", "functionality", "criteria", "monthly")


def assert_whole(loaded, run):
    for name in TABLES:
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(run, name), check_exact=True)
    np.testing.assert_equal(vars(loaded.summary), vars(run.summary))
    for name in ("timeline", "state", "warnings", "name", "notes", "inputs", "resolved"):
        assert getattr(loaded, name) == getattr(run, name)
    assert loaded == run


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


@pytest.fixture
def folder(mill_creek, tmp_path, quick_reports):
    return scenarios.load(mill_creek).run().save(tmp_path / "run")


def test_hostile_names_come_back_and_stay_text_in_spreadsheets(
    hostile_run, tmp_path, quick_reports
):
    assert_whole(load_run(hostile_run.save(tmp_path)), hostile_run)
    for file in ("events", "subsystems", "changes", "criteria", "monthly"):
        with (tmp_path / f"{file}.csv").open(encoding="utf-8-sig", newline="") as opened:
            cells = {cell for row in csv.reader(opened) for cell in row}
        assert any(cell.startswith("'=1+1") for cell in cells)
        assert not any(cell.startswith("=") for cell in cells)


def test_a_run_without_series_keeps_all_else(mill_creek, tmp_path, quick_reports):
    dam = scenarios.load(mill_creek)
    full, light = dam.run(), dam.run(series=False)
    assert (light.series.shape, light.state) == ((0, full.series.shape[1]), full.state)
    for name in ("events", "subsystems", "monthly"):
        pd.testing.assert_frame_equal(getattr(light, name), getattr(full, name))
    full.save(tmp_path / "run")
    assert_whole(load_run(light.save(tmp_path / "run")), light)
    assert not (tmp_path / "run" / "series.parquet").exists()


def test_a_run_with_empty_tables_comes_back_and_can_be_saved_again(tmp_path, quick_reports):
    period = {"start": "2023-01-01", "end": "2023-01-02", "step": "1 d"}
    run = scenarios.build(
        {"format": 1, "run": period, "components": {"r": {"type": "river"}}}
    ).run()
    assert_whole(load_run(load_run(run.save(tmp_path / "a")).save(tmp_path / "b")), run)


def test_runs_that_differ_anywhere_are_unequal(mill_creek):
    run = scenarios.load(mill_creek).run()
    series = run.series.copy()
    series.iloc[200, 1] += 1e-6
    assert run == replace(run)
    assert run != replace(run, series=series)
    assert run != replace(run, state=replace(run.state, seed=2))
    assert run != replace(run, summary=replace(run.summary, hazards={"quake": 2}))


def test_the_manifest_says_what_was_run(folder, mill_creek):
    manifest = json.loads((folder / "manifest.json").read_bytes(), parse_constant=pytest.fail)
    assert (manifest["format"], manifest["seed"]) == (1, 1)
    assert manifest["damtwin_version"] == metadata.version("damtwin")
    digest = hashlib.sha256(mill_creek.read_bytes()).hexdigest()
    assert manifest["inputs"] == {"mill_creek.toml": digest}
    assert scenarios.build(manifest["scenario"]).summarise().volume_m3["town"] == 60_048_000


def test_pandas_reads_the_series(folder):
    series = pd.read_parquet(folder / "series.parquet")
    assert series.loc["2023-03-01", "town.delivered_m3s"] == pytest.approx(1.5)


def test_files_for_people_and_line_ends_may_change(folder):
    before = load_run(folder)
    (folder / "events.csv").write_text("saved again by a spreadsheet")
    (folder / "report.html").unlink()
    for file in folder.glob("*.json"):
        file.write_bytes(file.read_bytes().replace(b"\n", b"\r\n"))
    assert load_run(folder) == before


@pytest.mark.parametrize(
    ("file", "damage", "message"),
    [
        ("manifest.json", None, "has no manifest.json"),
        ("manifest.json", lambda data: data[:500], "manifest.json is damaged"),
        ("manifest.json", lambda data: data.replace(b'"format": 1', b'"format": 2', 1), "Upgrade"),
        ("manifest.json", lambda data: data.replace(b'"seed": 1', b'"seed": "x"', 1), "seed: must"),
        ("manifest.json", lambda data: data.replace(b"2024-01-01", b"2023-12-31", 1), "not fit"),
        ("series.parquet", None, "series.parquet is missing"),
        ("series.parquet", lambda data: data[:99] + b"????" + data[103:], "parquet is damaged"),
        ("tables/events.parquet", lambda data: b"", "events.parquet is damaged"),
        ("state.json", lambda data: data.replace(b"2024", b"2025"), "state.json is damaged"),
    ],
)
def test_damage_is_named(folder, file, damage, message):
    if damage is None:
        (folder / file).unlink()
    else:
        (folder / file).write_bytes(damage((folder / file).read_bytes()))
    with pytest.raises(InputError, match=message):
        load_run(folder)


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(OSError(28, "No space"), InputError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failed_save_leaves_the_earlier_run(folder, hostile_run, monkeypatch, failure, raised):
    def fail(run, path):
        raise failure

    before = contents(folder)
    monkeypatch.setattr(scenarios.Run, "report", fail)  # the last file to be written
    with pytest.raises(raised):
        hostile_run.save(folder)
    assert contents(folder) == before


def test_ten_thousand_years_are_simulated_saved_and_read_back(tmp_path):
    # 25 Gregorian cycles of 146,097 days, through which the lake gains 1 m3/s.
    lake = {
        "type": "reservoir",
        "capacity": "400 km3",
        "initial_storage": "0 m3",
        "inflow": "1 m3/s",
    }
    document = {
        "format": 1,
        "run": {"start": "2020-01-01", "years": 10_000, "step": "1 d"},
        "components": {"lake": lake},
        "subsystems": {
            "gate": {"overhaul_interval": f"{146_097 * 24} d", "overhaul_duration": "2 d"}
        },
    }
    run = scenarios.build(document).run()
    loaded = load_run(run.save(tmp_path))
    assert loaded == run
    assert loaded.series.index[-1] == np.datetime64("12019-12-31")
    assert loaded.series["lake.storage_m3"].iloc[-1] == 25 * 146_097 * 86_400
    assert "11620-01-01 00:00:00,overhaul,gate" in (tmp_path / "events.csv").read_text("utf-8-sig")
    assert "11620-01-03" in (tmp_path / "report.html").read_text("utf-8")
