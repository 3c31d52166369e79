"""The generators' speed against SynHydro's, and their errors on two real rivers.

SynHydro comes with the extra `bench`. The errors need the records in ../shared/data.
"""

import timeit
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from analytics.synthetic import MODELS, compare, fit
from scenarios.records import read_record

YEARS = 10_000
DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def best(work: Callable[[], object], repeats: int) -> float:
    return min(timeit.repeat(work, number=1, repeat=repeats))


def speed() -> None:
    season = 2 + np.sin(np.arange(12 * 80) * np.pi / 6)
    noise = np.convolve(np.random.default_rng(1).normal(0, 0.3, len(season)), [1, 0.7, 0.4], "same")
    record = pd.Series(season * np.exp(noise), pd.date_range("1940", periods=960, freq="MS"))
    for model in MODELS:
        seconds = best(partial(fit(model, record).generate, YEARS, seed=1), 20)
        print(f"{model:24}{1e3 * seconds:6.1f} ms for {YEARS:,} years")
    rivers = pd.DataFrame({river: np.roll(record, 12 * river) + record for river in range(4)})
    short = best(partial(fit("thomas-fiering", rivers).generate, 10, seed=1), 50)
    print(f"Four rivers together, 10 years: {1e3 * short:.2f} ms")
    try:
        from synhydro import ThomasFieringGenerator
    except ImportError:
        print("SynHydro is not installed, so there is no ratio.")
        return
    theirs = ThomasFieringGenerator()
    theirs.fit(record.rename("river"))
    # SynHydro's dates end with the year 9999, so both make the years as ten traces.
    ours, length = fit("thomas-fiering", record), YEARS // 10
    slow = best(partial(theirs.generate, n_years=length, n_realizations=10, seed=1), 2)
    fast = best(lambda: [ours.generate(length, seed=seed) for seed in range(10)], 20)
    print(
        f"Thomas-Fiering, 10 traces of {length:,} years: SynHydro {slow:.2f} s, ours "
        f"{1e3 * fast:.1f} ms, {slow / fast:.0f} times as fast (target 200)"
    )


def errors(name: str, record: "pd.Series[float]") -> None:
    print(f"\n{name}, {len(record) // 12} years: the worst month, then the year")
    print("| Model " + "| Mean | Deviation | Skew | Correlation " * 2 + "| Clipped |")
    for model in MODELS:
        trace = fit(model, record).generate(YEARS, seed=1)
        table = compare(record, trace.flows).errors.drop(columns="dry")
        months = table.drop("year")
        worst = [each.loc[each.abs().idxmax()] if len(each) else None for _, each in months.items()]
        forms = ("+z.0%", "+z.0%", "+z.1f", "+z.2f") * 2
        cells = [
            "" if error is None else format(error, form)
            for error, form in zip([*worst, *table.loc["year"]], forms, strict=True)
        ]
        print(f"| `{model}` | {' | '.join(cells)} | {trace.clipped / len(trace.flows):.1%} |")
    logs = compare(
        np.log(record), np.log(fit("thomas-fiering", record).generate(YEARS, seed=1).flows)
    )
    worst_logs = logs.errors.drop("year").abs().max()
    print(
        f"thomas-fiering, worst month in logarithms: deviation {worst_logs['deviation']:.1%}, "
        f"correlation {worst_logs['correlation']:.3f}"
    )


def main() -> None:
    warnings.simplefilter("ignore")
    speed()
    if not DATA.is_dir():
        print("The real records are absent, so the errors are not measured.")
        return
    folsom = read_record(DATA / "folsom_daily_1904_2016_taf.csv", column="inflow", unit="TAF")
    errors("Folsom", folsom.volumes())
    verde = read_record(DATA / "usgs_09506000_verde_daily.rdb", unit="cfs")
    errors("Verde", verde.between("1989-10", "2023-09").volumes())


if __name__ == "__main__":
    main()
