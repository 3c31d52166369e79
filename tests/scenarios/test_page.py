"""Pages as Chromium shows them, and figure style. Expected text is written out by hand."""

import math
import re
import subprocess
import sys
import warnings

import matplotlib.dates
import numpy as np
import pandas as pd
import pytest

from scenarios.reports import style
from scenarios.reports.page import Page

NAME = '</title>"><img src="x.png"><b>a_b</b> &amp; {{ 1 }}'


def test_a_page_keeps_users_text_fits_and_asks_for_nothing(tmp_path, open_page):
    page = Page(NAME, subtitle=NAME)
    page.section(NAME)
    for add in (page.paragraph, page.note, page.warning):
        add(NAME)
    page.bullets([NAME, "long" * 80])
    page.figure(style.axes(), alt=NAME, caption=NAME)
    page.table(pd.DataFrame({NAME: [NAME]}, index=[NAME]), caption=NAME)
    page.table(pd.DataFrame({f"a_long_heading_{n}": [123456.7] for n in range(25)}))
    page.table(pd.DataFrame({n: ["w" * 16] for n in range(7)}))
    page.finding("Added last, shown first.")
    opened = open_page(page.write(tmp_path / "page.html"))
    assert opened.problems == {}
    assert (opened.title, opened.images) == (NAME, [NAME])
    assert opened.text.count(NAME) == 12
    assert opened.text.split("Added last")[0].count(NAME) == 2


def test_the_browser_check_notices_a_faulty_page(tmp_path, open_page):
    path = tmp_path / "bad.html"
    path.write_text('<img src="x.png"><p style="width: 2000px">a<script>nothing()</script>')
    assert len(open_page(path).problems) == 4


def test_table_cells():
    table = pd.DataFrame(
        {
            "year": [2020, 12019, 1],
            "when": np.array(["2020-03-01T06", "12019-12-31", "NaT"], dtype="datetime64[s]"),
            "level": [1.5, 12.25, math.nan],
            "share": [0.953, 1, 0],
            "spills": [True, False, True],
        }
    )
    page = Page("Tables")
    page.table(table, formats={"share": ".1%"})
    assert re.findall("<td[^>]*>(.*?)</td>", page.html()) == [
        *("2020", "2020-03-01 06:00", "1.50", "95.3%", "yes"),
        *("12,019", "12019-12-31 00:00", "12.25", "100.0%", "no"),
        *("1", "–", "–", "0.0%", "yes"),
    ]
    page.table(table, max_rows=2)
    assert "first 2 of 3 rows" in page.html()
    with pytest.raises(ValueError, match="Did you mean 'share'"):
        page.table(table, formats={"shares": ".1%"})


def test_names_are_literal_in_a_legend_and_raise_no_warnings():
    ax = style.axes()
    for name in ("_spare", r"$\nonsense{$", "三峡 \U0001f30a", "tab\there"):
        style.plot_series(ax, pd.Series([1.0, 2.0]), label=name)
    style.legend(ax)
    with warnings.catch_warnings(action="error"):
        assert style.png(ax.figure).startswith(b"\x89PNG")
    shown = [text.get_text().lstrip("\u200b") for text in ax.get_legend().get_texts()]
    assert shown == ["_spare", r"\$\nonsense{\$", "三峡 \U0001f30a", "tab here"]
    assert style.axes(ax) is ax


def test_drawing_leaves_pyplot_and_the_settings_alone():
    code = """
import sys, matplotlib
before = matplotlib.rcParams.copy()
from scenarios.reports import style
style.png(style.axes().figure)
print("matplotlib.pyplot" in sys.modules, dict.__eq__(before, matplotlib.rcParams))
"""
    assert subprocess.check_output([sys.executable, "-c", code]).split() == [b"False", b"True"]


def test_thinning_keeps_peaks_gaps_and_ends():
    y = np.sin(np.arange(2_000_003) / 1000)
    y[[777_777, 777_778, 777_779, 2_000_001]] = 9, math.nan, -7, 5
    x, thinned = style.thin(np.arange(len(y)), y)
    assert len(x) < 3100
    assert {0, 777_777, 777_778, 777_779, 2_000_001, 2_000_002} <= set(x)
    assert (np.diff(x) > 0).all()
    np.testing.assert_array_equal(thinned, y[x])


@pytest.mark.parametrize(
    ("first", "last", "tick", "label"),
    [
        ("2020-01-01", "12020-01-01", "10000-01-01", "10000"),
        ("9999-06-01", "10000-06-01", "10000-03-01", "Mar 10000"),
        ("1931-02-25", "1931-03-03", "1931-03-01", "1 Mar\n1931"),
        ("2024-02-29", "2024-03-01", "2024-02-29T12", "12:00\n29 Feb 2024"),
    ],
)
def test_the_time_axis_labels_round_dates(first, last, tick, label):
    ax = style.axes()
    style.plot_series(ax, pd.Series([0, 1], np.array([first, last], dtype="datetime64[s]")))
    labels = {text.get_position()[0]: text.get_text() for text in ax.get_xticklabels()}
    assert labels[np.datetime64(tick, "h").astype(int) / 24] == label
    assert 3 <= len(labels) <= 12


def test_days_are_matplotlibs_date_numbers():
    months = pd.period_range("1969-12", periods=3, freq="M")
    times = months.to_timestamp()
    for given in (months, times, times.tz_localize("UTC"), pd.Series(times), list(times)):
        assert style.days(given).tolist() == matplotlib.dates.date2num(times).tolist()


def test_numbers_in_words():
    values = (0, 0.012345, 9.996, 100, 12345.6, -2.5, 3e-12, math.nan)
    assert " ".join(map(style.number, values)) == "0 0.0123 10 100 12,346 -2.5 3e-12 –"
    shares = (0, 1e-5, 0.5, 0.953, 0.99999, 1)
    assert " ".join(map(style.percent, shares)) == "0% <0.1% 50% 95.3% >99.9% 100%"
    assert (style.volume(86_400), style.volume(170e6)) == ("86,400 m³", "170 hm³")
