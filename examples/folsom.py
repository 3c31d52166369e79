"""Folsom Lake, California: rules fitted on water years 2001-2010 and judged on 2011-2020.

    python examples/folsom.py FOLDER

FOLDER holds folsom_cdec_daily.csv (California Department of Water Resources) and
folsom_daily_1904_2016_taf.csv (compiled by J. Herman). They are not part of damtwin.
"""

import argparse
import tomllib
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

import scenarios
from analytics.following import find_losses, nash_sutcliffe, water_balance
from scenarios.studies.following.logbook import read_logbook
from scenarios.studies.following.rules import fit_rules
from scenarios.units import to_si

DAILY, LONG = "folsom_cdec_daily.csv", "folsom_daily_1904_2016_taf.csv"
CAPACITY = "977 TAF"
SPLIT, END = "2010-10-01", "2020-10-01"


class Folsom:
    """The record, and the rule that its first ten years give."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        logbook = read_logbook(folder / DAILY)
        self.seen = seen = logbook.observed
        self.storage = pd.Series(seen.storage, seen.times)  # as each day begins
        self.inflow = pd.Series(seen.inflow, seen.times[:-1])
        self.study = fit_rules(logbook, capacity=to_si(CAPACITY, "m3"), test_from=SPLIT)

    def twin(self, inflow: dict[str, Any], evaporation: dict[str, Any]) -> scenarios.Scenario:
        """The lake, with the fitted rule pasted in as `damtwin fit-rules` prints it."""
        components = {
            "lake": {
                "type": "reservoir",
                "capacity": CAPACITY,
                "initial_storage": f"{self.storage[SPLIT]} m3",
                "inflow": inflow,
            },
            "evaporation": {"type": "evaporation", "from": "lake", "flow": evaporation},
            **tomllib.loads(self.study.toml())["components"],
        }
        run = {"start": SPLIT, "end": END, "step": "1 d"}
        return scenarios.build({"format": 1, "run": run, "components": components}, self.folder)

    def efficiency(self) -> float:
        """Of the twin's free run through the test years."""
        dam = self.twin(*({"file": DAILY, "column": f"FOL_{c}_CFS"} for c in ("INFLOW", "EVAP")))
        simulated = dam.run().series["lake.storage_m3"]
        return nash_sutcliffe(self.storage[SPLIT:].iloc[1:], simulated)

    def finds_loss(self, onset: pd.Timestamp) -> bool:
        """Whether 0.5 m³/s, lost from `onset` on, is sized within 10% and dated within 30 days."""
        inflow = self.seen.inflow + 0.5 * (self.inflow.index >= onset)  # that never shows in store
        losses = find_losses(water_balance(replace(self.seen, inflow=inflow))).losses
        if len(losses) != 1 or losses[0].onset is None:
            return False
        return abs(losses[0].size_m3s - 0.5) <= 0.05 and abs(losses[0].onset - onset).days <= 30

    def outlooks(self, dates: pd.DatetimeIndex, *, conditioned: bool) -> pd.DataFrame:
        """Storage six months after each date: observed, and the outlook's percentiles.

        The weather is drawn from the years before the test.
        """
        past = {"file": LONG, "unit": "TAF", "end": "2010-09-30", "repeat": "resample"}
        dam = self.twin(past | {"column": "inflow"}, past | {"column": "evap"})
        rows = {}
        for date in dates:
            lake = {"storage": f"{self.storage[date]} m3"}
            state = scenarios.observed_state(dam, {"date": date, "components": {"lake": lake}})
            recent = f"{self.inflow[:date].iloc[-31:-1].mean()} m3/s" if conditioned else None
            ahead = scenarios.outlook(dam, state, replicates=200, recent_inflow=recent, workers=1)
            last = ahead.storage["lake"].iloc[-1]
            rows[date] = {"observed": self.storage[last.name], **last}
        return pd.DataFrame.from_dict(rows, orient="index")


def main() -> None:
    parser = argparse.ArgumentParser(description="Judge the fitted rule and the outlook on Folsom.")
    parser.add_argument("folder", type=Path, help=f"the folder with {DAILY} and {LONG}")
    folder = parser.parse_args().folder
    if absent := [name for name in (DAILY, LONG) if not (folder / name).is_file()]:
        parser.error(f"{folder} lacks {' and '.join(absent)}")
    folsom = Folsom(folder)
    trials = folsom.study.trials
    print("Nash-Sutcliffe efficiency on daily storage")
    for years, rule, trial in (
        ("2001-2010", trials["fit"].efficiency(), trials["fit"]),
        ("2011-2020", folsom.efficiency(), trials["test"]),
    ):
        print(f"  {years}: rule {rule:.3f}, climatology {trial.efficiency('climatology'):.3f}")

    onsets = pd.date_range("2000-11-01", "2020-09-01", freq="MS")
    missed = [str(onset.date()) for onset in onsets if not folsom.finds_loss(onset)]
    print(f"An added loss is found from {len(onsets) - len(missed)} of {len(onsets)} dates")
    print(f"  missed: {', '.join(missed) or 'none'}")

    dates = pd.date_range(SPLIT, "2020-04-01", freq="MS")
    print(f"Storage after six months, against the 80% band of {len(dates)} outlooks")
    for conditioned in (False, True):
        table = folsom.outlooks(dates, conditioned=conditioned)
        below, above = table["observed"] < table["p10"], table["observed"] > table["p90"]
        print(
            f"  {'with' if conditioned else 'without'} recent inflow: "
            f"{(~below & ~above).mean():.0%} inside, {below.mean():.0%} below, "
            f"{above.mean():.0%} above; mean width "
            f"{(table['p90'] - table['p10']).mean() / 1e6:.0f} hm3, mean error of the median "
            f"{(table['p50'] - table['observed']).abs().mean() / 1e6:.0f} hm3"
        )


if __name__ == "__main__":
    main()
