"""How long a record of hourly rows takes to read, against its length and against pandas.

pandas is told the separator, the decimal mark and the date format; damtwin has to find them.
The series are synthetic.
"""

import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from scenarios.errors import InputError
from scenarios.records import read_record

DIALECTS = {"ISO": ("%Y-%m-%d %H:%M", ",", "."), "day first": ("%d.%m.%Y %H:%M", ";", ",")}


def seconds(action: Callable[[], object]) -> float:
    began = time.process_time()
    action()
    return time.process_time() - began


def write(path: Path, years: int, dialect: str) -> np.ndarray:
    form, separator, decimal = DIALECTS[dialect]
    day_form, time_form = form.split()
    days = pd.date_range("1720", periods=round(years * 365.25), unit="s").strftime(day_form)
    hours = pd.date_range("2000", periods=24, freq="h").strftime(time_form)
    flows = np.random.default_rng(years).lognormal(3, 1, (2, 24 * len(days))).round(2)
    dates = [f"{day} {hour}" for day in days.tolist() for hour in hours.tolist()]
    table = pd.DataFrame({"date": dates, "inflow": flows[0], "outflow": flows[1]})
    table.to_csv(path, sep=separator, decimal=decimal, index=False)
    return flows[0]


def by_pandas(path: Path, dialect: str) -> None:
    form, separator, decimal = DIALECTS[dialect]
    pd.read_csv(path, sep=separator, decimal=decimal, parse_dates=["date"], date_format=form)


def refuse(path: Path) -> None:
    try:
        read_record(path)
    except InputError:
        return
    raise AssertionError(f"{path} was not refused")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for dialect in DIALECTS:
            taken = {}
            for years in (30, 300):
                path = folder / f"{dialect} {years}.csv"
                flows = write(path, years, dialect)
                taken[years] = first = seconds(partial(read_record, path, column="inflow"))
                second = seconds(partial(read_record, path, column="outflow"))
                plain = seconds(partial(by_pandas, path, dialect))
                assert np.array_equal(read_record(path, column="inflow").values, flows)
                print(
                    f"{dialect}, {years} years, {len(flows):,} rows: {first:.2f} s of CPU, "
                    f"{first / plain:.1f} times pandas; another column {second:.2f} s"
                )
            print(f"{dialect}: ten times the rows take {taken[300] / taken[30]:.1f} times as long")
        tracemalloc.start()
        read_record(path := path.rename(folder / "again.csv"), column="inflow")
        peak = tracemalloc.get_traced_memory()[1] + pa.default_memory_pool().max_memory()
        tracemalloc.stop()
        size = path.stat().st_size
        print(f"Memory: at most {peak / size:.0f} times the file's {size / 2**20:.0f} MB")
        (folder / "empty").touch()
        (folder / "junk").write_bytes(np.random.default_rng(0).bytes(50 * 2**20))
        with (folder / "huge").open("wb") as huge:
            huge.truncate(300 * 2**20)
        for kind in ("empty", "junk", "huge"):
            print(f"Refusing the {kind} file: {seconds(partial(refuse, folder / kind)):.3f} s")


if __name__ == "__main__":
    main()
