"""Curves and lists. Expected values are those typed into the files, converted by hand."""

import datetime as dt

import numpy as np
import pytest

from scenarios.errors import InputError
from scenarios.records import read_table

NAN = float("nan")
PARTS = """Subsystems of a synthetic dam

Name;Last repair;Scale;Repair (d);Shape
intake;;;;
gate 1;21.01.2022;30 yr;1,5;2
#2 gate;03.02.2019;8000d;12 h;
Total;;;2;
"""


def test_a_list_with_a_title_blanks_and_units_in_cells(saved):
    table = read_table(saved(PARTS))
    assert table.names == ("name", "last_repair", "scale", "repair", "shape")
    assert table.text("name") == ["intake", "gate 1", "#2 gate"]
    assert table.dates("last_repair").astype("M8[D]").tolist() == [
        None,
        dt.date(2022, 1, 21),
        dt.date(2019, 2, 3),
    ]
    np.testing.assert_array_equal(table.to_si("scale", "d"), [NAN, 10950, 8000])
    np.testing.assert_array_equal(table.to_si("repair", "h"), [NAN, 36, 12])
    np.testing.assert_array_equal(table.numbers("SHAPE"), [NAN, 2, NAN])
    assert table.place(1, "scale").endswith("flows.csv, line 5, column 'Scale'")
    assert "line 7, 'Total 2'" in table.notes[0]
    assert "cost" not in table


@pytest.mark.parametrize(
    "content",
    [
        "Level (ft),Storage (1000 m3)\n100,0\n110,2.5\n",
        "Dam:,Example\nlevel,storage\nft,dam3\n100,0\n110,2.5\n\nSource: a synthetic survey\n",
        "level_ft  storage_Ml\n100 0\n110 2.5\n",
        {
            "Notes": [["A survey"], ["of 2020"]],
            "Curve": [[], [None, "Level [ft]", "Storage [Ml]"], [None, 100, 0], [None, 110, 2.5]],
        },
    ],
)
def test_curves(saved, content):
    table = read_table(saved(content))
    assert table.names == ("level", "storage")
    np.testing.assert_allclose(table.to_si("level", "m"), [30.48, 33.528])
    np.testing.assert_allclose(table.to_si("storage", "m3"), [0, 2500])


def test_a_table_of_words_alone(saved):
    table = read_table(saved("Links\n\nhazard,affects\nquake,gate\n\nflood,=intake\n"))
    assert (table.text("hazard"), table.text(2)) == (["quake", "flood"], ["gate", "=intake"])


def test_a_word_among_numbers_does_not_start_a_new_table(saved):
    table = read_table(saved("name,severity\na,1\nb,high\nc,3\nd,4\n"))
    assert table.text("name") == ["a", "b", "c", "d"]
    with pytest.raises(InputError, match="line 3, column 'severity': 'high' is not a number"):
        table.numbers("severity")


def test_faults_name_their_cell(saved):
    table = read_table(
        saved("area,size,seen,fixed\n1,2 m,01/02/2020,2020-01-01\n2,3 d,03/04/2020,soon\n")
    )
    assert table.to_si("area", "m2", given="ha").tolist() == [1e4, 2e4]
    for action, message in [
        (lambda: table.to_si("area", "m2"), "column 'area': no unit is stated"),
        (lambda: table.to_si("size", "m"), "line 3, column 'size': '3 d' is a duration"),
        (lambda: table.dates("seen"), "line 2.*can be 2020-02-01 or 2020-01-02"),
        (lambda: table.dates("fixed"), "line 3.*'soon' is not a date"),
        (lambda: table.text("aera"), "Did you mean 'area'"),
    ]:
        with pytest.raises(InputError, match=message):
            action()
