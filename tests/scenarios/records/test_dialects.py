"""A known series, written in a random dialect, is read back equal."""

import csv
import io

import numpy as np
import pandas as pd
import pytest

DATES = {
    "h": [
        "%Y-%m-%dT%H:%M:%S",
        "%d.%m.%Y %H:%M",
        "%m/%d/%Y %I:%M %p",
        "%Y%m%d%H%M",
        "%Y%m%d %H%M",
        "%Y|%m|%d|%H",
        "%d/%m/%y|%H:%M",
    ],
    "D": [
        "%Y-%m-%d",
        "%Y/%m/%d",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%y",
        "%d-%b-%y",
        "%b %d, %Y",
        "%d %B %Y",
        "%Y%m%d",
        "%Y|%m|%d",
        "%d|%b|%Y",
    ],
    "MS": [
        "%Y-%m-%d",
        "%Y-%m",
        "%m/%Y",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%b-%y",
        "%B %Y",
        "%Y%m",
        "%Y|%m",
        "%Y|%B",
    ],
    "YS": ["%Y", "%Y-%m-%d"],
}
HEADINGS = {"%Y": "Year", "%m": "Month", "%b": "Month", "%B": "Month", "%d": "Day", "%H": "Hour"}
STEPS = {"h": "1 h", "D": "1 d", "MS": "1 month", "YS": "1 yr"}
PREAMBLES = [[], ["Río Ejemplo, gauge 12", ""], ["# made 2024-05-01", "# area: 12.5 km2"]]
FOOTERS = [[], ["", "Source: synthetic"], ["* provisional; see note 2"]]


def written(rng):
    """The bytes of a file, and the series and unit in it."""

    def pick(choices):
        return choices[rng.integers(len(choices))]

    freq = pick(["h", "D", "D", "MS", "MS", "YS"])
    count = rng.integers(*{"h": (80, 400), "D": (40, 400), "MS": (30, 200), "YS": (5, 50)}[freq])
    start = pd.Timestamp("1950") + pd.Timedelta(days=rng.integers(18_000))
    index = pd.date_range(start, periods=count, freq=freq)
    series = pd.Series(rng.lognormal(5, 2, count).round(2), index)
    series.iloc[1 + rng.choice(count - 2, count // 20)] = np.nan
    separator = pick(",;\t| ")
    parts = pick([form for form in DATES[freq] if separator != " " or " " not in form]).split("|")
    grouping, mark = pick([("", "."), ("", ","), (",", "."), (".", ","), ("'", ".")])
    if separator == " ":
        grouping = ""
    marker = pick(["NA", "---", "-999", "Ice", *([""] if separator != " " else [])])
    notation = str.maketrans({",": grouping, ".": mark})
    rows = [
        [
            *map(date.strftime, parts),
            marker if np.isnan(value) else f"{value:,.2f}".translate(notation),
        ]
        for date, value in series.items()
    ][:: pick([1, -1])]
    heading, unit = pick([("Flow", None), ("Q_m3s", "m3/s"), ("Débit (m³/s)", "m3/s"), ("", None)])
    header = [HEADINGS.get(part, "Time" if part == "%H:%M" else "Date") for part in parts]
    header = [pick([str.upper, str.lower, str])(name) for name in [*header, heading]]
    if pick([True, False]):
        rows, header = [["A1", *row, pick("AE")] for row in rows], ["site", *header, "flag"]
    text = io.StringIO()
    quoting = pick([csv.QUOTE_MINIMAL, csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(text, delimiter=separator, quoting=quoting, lineterminator="\n")
    writer.writerows([header, *rows] if heading else rows)
    lines = [*pick(PREAMBLES), *text.getvalue().splitlines(), *pick(FOOTERS)]
    encoding = pick(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
    return pick(["\n", "\r\n", "\r"]).join(lines).encode(encoding), series, STEPS[freq], unit


@pytest.mark.parametrize("batch", range(4))
def test_random_dialects(read, batch):
    for seed in range(60 * batch, 60 * batch + 60):
        content, series, step, unit = written(np.random.default_rng(seed))
        record = read(content)
        assert (record.step, record.unit) == (step, unit), seed
        np.testing.assert_array_equal(record.edges[:-1], series.index, str(seed))
        np.testing.assert_array_equal(record.values, series, str(seed))
