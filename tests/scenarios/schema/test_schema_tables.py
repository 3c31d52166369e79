"""Curves, subsystems and hazards from CSV files and workbooks, against the same values inline."""

import datetime

import numpy as np
import openpyxl
import pytest

FOOT, ACRE_FOOT = 0.3048, 1233.48183754752
CURVED = {"capacity": None, "initial_storage": '"1 hm3"'}
CURVE = {"level": (100, 110, 120), "storage": (0, 5e6, 20e6), "area": (0, 1e6, 2e6)}
INLINE = """
[subsystems.intake]
label = "Intake, north"
affects = ["town", "town.leakage"]
last_repair = 2015-03-21
scale = "20 yr"
shape = 1.5
procurement = "30 d"
repair = "12 h"
in_service = true
spares = 2
[subsystems.pump]
depends_on = "intake"
repair = "10 d"
[hazards.quake]
severity = 7.5
affects = ["intake", "pump"]
return_period = "50 yr"
[hazards.ice]
severity = 2
affects = "pump"
dates = [2023-02-20]
"""
SUBSYSTEMS = [
    [
        "Name",
        "Label",
        "Affects",
        "Depends on",
        "Last repair",
        "Scale (yr)",
        "Shape",
        "Procurement (d)",
        "Repair",
        "In service",
        "Spares",
    ],
    [
        "intake",
        "Intake, north",
        "town; town.leakage",
        None,
        datetime.date(2015, 3, 21),
        20,
        1.5,
        30,
        "12 h",
        "yes",
        2,
    ],
    ["pump", None, None, "intake", None, None, None, None, "10 d", None, None],
]
HAZARDS = [
    ["name", "severity", "affects", "return_period [yr]", "dates", "Remarks"],
    ["quake", 7.5, "intake, pump,", 50, None, "From the 2019 study"],
    ["ice", 2, "pump", None, datetime.date(2023, 2, 20), None],
]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)


def csv(path, rows):
    lines = (",".join("" if cell is None else f'"{cell}"' for cell in row) for row in rows)
    path.write_text("\n".join(lines), encoding="utf-8")


def curve(lake, written):
    return lake(inflow=f'"0 m3/s"\ncurve = {written}', **CURVED).components["lake"].curve


def test_a_curve_is_the_same_inline_from_csv_and_from_a_workbook(lake, tmp_path):
    inline = (
        '{ level = ["100 m", "110 m", "0.12 km"], storage = { unit = "hm3", values = [0, 5, 20] }, '
        'area = { unit = "ha", values = [0, 100, 200] } }'
    )
    assert curve(lake, inline) == CURVE
    (tmp_path / "a.csv").write_text(
        "Area (km2);Level (m);Storage (hm3)\n0;100;0\n1;110;5,0\n2;120;20"
    )
    assert curve(lake, '{ file = "a.csv" }') == CURVE
    rows = [["Survey of 2020"], [], ["Z", "V"], [100, 0], [110, 5000], [120, 20000]]
    workbook(tmp_path / "b.xlsx", other=[["x", "y"], [1, 2], [3, 4]], survey=rows)
    columns = 'level = { column = "Z", unit = "m" }, storage = { column = 2, unit = "Ml" }'
    found = curve(lake, f'{{ file = "b.xlsx", sheet = "survey", {columns} }}')
    assert found == {name: CURVE[name] for name in ("level", "storage")}


def test_the_real_folsom_curve(lake, shared_data):
    path = (shared_data / "folsom_elev_area_capacity.csv").as_posix()
    found = curve(
        lake,
        f'{{ file = "{path}", level = {{ column = "elevation", unit = "ft" }}, '
        'storage = { column = "capacity", unit = "TAF" }, area.unit = "1000 acres" }',
    )
    level, area, storage = np.loadtxt(path, delimiter=",", skiprows=1).T
    assert found["level"] == pytest.approx(level * FOOT)
    assert found["storage"] == pytest.approx(storage * 1000 * ACRE_FOOT)
    assert found["area"] == pytest.approx(area * 1000 * ACRE_FOOT / FOOT)


def test_shares_in_a_file_may_be_percentages(lake, tmp_path):
    (tmp_path / "z.csv").write_text("month,storage (hm3),fraction (%)\n1,0,60\n1,5,100\n")
    rule = '[components.plan]\ntype = "storage_zones"\nreservoir = "lake"\nzones.file = "z.csv"'
    zones = lake(rule).components["plan"].zones
    assert zones == {"month": (1, 1), "storage": (0, 5e6), "fraction": (0.6, 1)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("level,storage (hm3)\n1,0\n2,5\n", "level: c.csv, line 2, column 'level': no unit is"),
        ("z (m),storage (hm3)\n1,0\n2,5\n", "level: c.csv has no such column; it has z (m), stor"),
        ("level (m),storage (hm3)\n1,0\n2,\n3,4\n", "storage: c.csv, line 3, column 'storage (hm3"),
        (
            "Survey\nlevel (m),storage (hm3)\n1,0\n2,5\n3,5\n",
            "storage: c.csv, line 5, column 'storage (hm3)': storage must rise",
        ),
    ],
)
def test_a_wrong_curve_file_is_refused_with_its_own_line(refused, tmp_path, text, message):
    (tmp_path / "c.csv").write_text(text)
    found = refused(inflow='"0 m3/s"\ncurve.file = "c.csv"', **CURVED)
    assert found.startswith(f"dam.toml, line 13: components.lake.curve.{message}")


def test_a_falling_segment_in_one_of_three_curves_names_the_reservoir_and_row(refused):
    more = "".join(
        f'[components.{name}]\ntype = "reservoir"\ninitial_level = "1 m"\n'
        'curve.level = { unit = "m", values = [1, 2, 3] }\n'
        f'curve.storage = {{ unit = "m3", values = [0, 5, {top}] }}\n'
        for name, top in (("a", 9), ("b", 4), ("c", 7))
    )
    assert refused(more) == (
        "dam.toml, line 26: components.b.curve: row 3: storage must rise from row to row, but 4 "
        "follows 5 m3. Correct or remove that row."
    )


def test_an_inline_column_needs_its_unit(refused):
    found = refused(inflow='"0 m3/s"\ncurve = { level = [1, 2], storage = ["0 m3", "1 m3"] }')
    assert 'curve.level: has no unit. Write it as { unit = "m", values = [...] }' in found


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_subsystems_and_hazards_from_tables_equal_those_written_out(lake, tmp_path, kind):
    csv(tmp_path / "s.csv", SUBSYSTEMS)
    csv(tmp_path / "h.csv", HAZARDS)
    workbook(tmp_path / "dam.xlsx", Equipment=SUBSYSTEMS, Hazards=HAZARDS)
    tables = {
        "csv": 'subsystems = "s.csv"\nhazards = "h.csv"',
        "xlsx": 'subsystems = { file = "dam.xlsx", sheet = "Equipment" }\n'
        'hazards = { file = "dam.xlsx", sheet = "Hazards" }',
    }
    read, written = lake(f"[tables]\n{tables[kind]}"), lake(INLINE)
    assert dict(read.subsystems) == dict(written.subsystems)
    assert dict(read.hazards) == dict(written.hazards)
    assert len(read.inputs) == {"csv": 3, "xlsx": 2}[kind]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,repair (d),spars\na,1,1\nb,2,1", "heading 'spars' is not a known key. Did you mean"),
        ("name,repair\na,1\nb,2", "s.csv, line 2, column 'repair': no unit is stated. Add it"),
        ("name,repair (d)\na,1\nb,NA", "s.csv, line 3, column 'repair (d)': 'NA' is no value"),
        ("name,repair (d)\na,1\na,2", "s.csv, line 3: the name is blank or used twice"),
        ("name,repair (d)\na,1\nown,2", "s.csv, line 3: 'own' is in the scenario file too"),
        ("name,affects,repair (d)\na,twon,1\nb,town,1", "Did you mean 'town'? (s.csv, line 2)"),
        ("name,affects,repair\na,zzz,1 d", "no component 'zzz'. Choose from: lake, teams."),
        ("id,repair (d)\na,1\nb,2", "s.csv has no column 'name'"),
    ],
)
def test_a_wrong_table_is_one_mistake_with_its_row(refused, tmp_path, text, message):
    (tmp_path / "s.csv").write_text(text)
    found = refused('[tables]\nsubsystems = "s.csv"\n[subsystems.own]\ndepends_on = "a"')
    assert found.startswith("dam.toml, line 19: ") and message in found
