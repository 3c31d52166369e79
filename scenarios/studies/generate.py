"""Synthetic flows from a record: the trace, its file, and how it compares with the record."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from analytics.synthetic import MODELS, Comparison, compare, fit
from scenarios import units
from scenarios.errors import InputError, suggest
from scenarios.records import Record
from scenarios.studies.sizing.site import noting

MOST_YEARS = 100_000
_SETTLED_YEARS = 1000  # from about here on, chance alone seldom causes a miss


@dataclass(frozen=True, eq=False)
class Generation:
    """`observed` and `volumes` are the m³ of each period of the record and of the trace.

    `reading_notes` tell how the record was read, and `model_notes` what fitting it left out.
    """

    record: Record
    model: str
    years: int
    seed: int
    observed: "pd.Series[float]"
    volumes: "pd.Series[float]"
    clipped: int
    comparison: Comparison
    reading_notes: tuple[str, ...]
    model_notes: tuple[str, ...]

    def findings(self) -> list[str]:
        lines = [f"The model {self.model} is meant to keep {MODELS[self.model].keeps}."]
        if self.clipped:
            share = self.clipped / len(self.volumes)
            lines.append(f"{self.clipped:,} negative values ({share:.2%}) were set to zero.")
        else:
            lines.append("No negative value had to be set to zero.")
        if not (misses := self.comparison.misses):
            return [*lines, "Every statistic compared is close to the record's."]
        if self.years < _SETTLED_YEARS:
            lines.append(
                f"In so short a trace a miss may be chance: judge the model on {_SETTLED_YEARS:,} "
                "years or more."
            )
        return [*lines, *misses]

    def answer(self) -> dict[str, Any]:
        """The study in JSON's terms."""
        return {
            "model": self.model,
            "years": self.years,
            "seed": self.seed,
            "keeps": MODELS[self.model].keeps,
            "clipped": self.clipped,
            "record": _statistics(self.comparison.record),
            "synthetic": _statistics(self.comparison.synthetic),
            "misses": self.comparison.misses,
            "warnings": self.reading_notes + self.model_notes,
        }

    def table(self) -> pd.DataFrame:
        """The trace for a file: the first day of each period, and its flow in the record's unit."""
        periods = pd.PeriodIndex(self.volumes.index).asfreq("M", how="S")
        starts = np.asarray((periods.year - 1970) * 12 + periods.month - 1).astype("M8[M]")
        unit, values = str(self.record.unit), self.volumes.to_numpy()
        if self.record.kind == "rate":
            ends = starts + (1 if MODELS[self.model].monthly else 12)
            seconds = (ends.astype("M8[s]") - starts.astype("M8[s]")).astype(np.float64)
            values = units.convert(values / seconds, "m3/s", unit)
        else:
            if not units.measures(unit, "m3"):  # "hm3/month" in a monthly record is a volume
                unit = re.split(r"\s*(?:/|\bper\b)", unit)[0]
            values = units.convert(values, "m3", unit)
        dates = np.datetime_as_string(starts, unit="D")
        return pd.DataFrame({"date": dates, f"synthetic inflow ({unit})": values})


def study_generation(record: Record, model: str, years: int, seed: int) -> Generation:
    """Fit `model` to the whole years of `record`, and generate `years` more."""
    if model not in MODELS:
        raise InputError(f"--model: there is no model {model!r}. {suggest(model, MODELS)}")
    if not 1 <= years <= MOST_YEARS:
        raise InputError(
            f"--years is {years:,}. Give 1 to {MOST_YEARS:,}, or make several files with "
            "different seeds."
        )
    observed = record.volumes("year" if record.step == "1 yr" else "month")
    read = observed.attrs.pop("notes")
    notes: list[str] = []
    try:
        with noting(notes):
            trace = fit(model, observed).generate(years, seed=seed)
            comparison = compare(observed, trace.flows)
    except ValueError as error:
        raise InputError(f"{record.source}: {error}") from None
    return Generation(
        record,
        model,
        years,
        seed,
        observed,
        trace.flows,
        trace.clipped,
        comparison,
        read,
        tuple(notes),
    )


def _statistics(table: pd.DataFrame) -> dict[str, Any]:
    named = table.rename(columns={"mean": "mean_m3", "deviation": "deviation_m3"})
    return {"annual": named.loc["year"].to_dict(), "monthly": named.drop("year").to_dict("index")}
