"""A Markov study in words, in tables and as JSON."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import pandas as pd

from analytics.markov import FiniteDam
from scenarios.reports.wording import MISSING, number, percent, volume
from scenarios.studies.markov.study import Estimate, Study

Format = Callable[[float], str]


def as_json(study: Study) -> dict[str, Any]:
    fit, dam = study.fit, study.fit.dam
    answer: dict[str, Any] = {
        "model": fit.model,
        "record_years": fit.years,
        "resolution_m3": fit.resolution,
        "levels_m3": dam.levels,
        "start_m3": study.start,
        "transition": dam.transition,
        **{name: estimate.value for name, estimate in study.measures.items()},
        "mean_storage_range_m3": study.mean_storage_range,
        "confidence": study.confidence,
        "resamples": study.resamples,
        "seed": study.seed,
        "intervals": {
            name: {"low": estimate.low, "high": estimate.high}
            for name, estimate in study.measures.items()
            if estimate.low is not None
        },
    }
    if isinstance(dam, FiniteDam):
        answer["independence"] = dataclasses.asdict(fit.independence) if fit.independence else None
        answer["inflow"] = {
            "volumes_m3": dam.inflow.volumes,
            "probabilities": dam.inflow.probabilities,
            "transition": dam.inflow.transition,
        }
    else:
        answer["departures"] = dam.departures
    return answer | {"warnings": [*fit.notes, *study.warnings]}


def describe(study: Study) -> str:
    fit, dam = study.fit, study.fit.dam
    levels = f"{len(dam.levels):,} storage levels in steps of {volume(fit.resolution)}"
    if not isinstance(dam, FiniteDam):
        return (
            f"A chain estimated from {fit.years:,} years of storage, with {levels}; "
            f"{volume(fit.empty + fit.resolution / 2)} or less is empty"
        )
    model = "Moran's model"
    if fit.model == "lloyd":
        model = f"Lloyd's model with {len(dam.inflow.transition)} inflow classes"
    return (
        f"{model}, from {fit.years:,} years of inflow, with a release of {volume(dam.release)} "
        f"a year and {levels}"
    )


def findings(study: Study) -> list[str]:
    found, start = study.measures, volume(study.start)
    wait = found["years_to_empty_from_start"]
    last = found["reliability_curve"][-1]
    sentences = [
        f"In the long run {percent(float(found['availability'].value))} of years end with water "
        f"in store{_aside(study, found['availability'], percent)}.",
        f"From {start} the dam may never end a year empty, so the mean wait is infinite."
        if math.isinf(wait.value)
        else f"From {start} it takes {number(float(wait.value))} years on average to end a year "
        f"empty{_aside(study, wait, _years)}.",
        f"The chance that none of the next {study.years} years ends empty is "
        f"{percent(float(last.value))}{_aside(study, last, percent)}.",
    ]
    if test := study.fit.independence:
        sentences.append(
            f"Successive years' inflows have a rank correlation of {test.correlation:.2f} "
            f"(p = {test.p_value:.2g}), which advises {test.advice.title()}'s model."
        )
    return sentences


def measures_table(study: Study) -> pd.DataFrame:
    start = volume(study.start)
    rows: list[tuple[str, str, Format]] = [
        ("Years that end with water in store", "availability", percent),
        (f"Years that end with {volume(study.safe or 0)} or more", "safety", percent),
        (f"Years that {_spill_verb(study)}", "spill_probability", percent),
        ("Mean storage", "mean_storage_m3", volume),
        ("Mean inflow a year", "inflow_m3_per_year", volume),
        ("Mean release a year", "release_m3_per_year", volume),
        ("Mean spill a year", "spill_m3_per_year", volume),
        (f"Years to empty from {start}", "years_to_empty_from_start", _years),
        (f"Years to {_spill_verb(study)} from {start}", "years_to_spill_from_start", _years),
        (f"Resistant resilience from {start}, years", "resistant_resilience_years", _years),
        (f"Recovery resilience from {start}, years", "recovery_resilience_years", _years),
    ]
    cells = [
        (label, form(float(estimate.value)), _bounds(estimate, form))
        for label, name, form in rows
        if (estimate := study.measures.get(name)) and not math.isnan(estimate.value)
    ]
    table = pd.DataFrame(cells, columns=["Measure", "Estimate", _interval(study)])
    return table if study.resamples else table.iloc[:, :2]


def levels_table(study: Study) -> pd.DataFrame:
    found, levels = study.measures, study.fit.dam.levels
    waits = [_years(wait) for wait in found["mean_years_to_empty"].value]
    return pd.DataFrame(
        {
            "Storage": [volume(level, 4) for level in levels],
            "Share of years": [percent(share) for share in found["stationary"].value],
            "Years to empty": [MISSING] * (len(levels) - len(waits)) + waits,
            f"Years to {_spill_verb(study)}": map(_years, found["mean_years_to_spill"].value),
        }
    )


def _spill_verb(study: Study) -> str:
    """Without a record of spill, a chain knows only that a year ends full."""
    return "end full" if math.isnan(study.measures["spill_m3_per_year"].value) else "spill"


def _years(value: float) -> str:
    return "infinite" if math.isinf(value) else f"{value:.2g}" if value > 1e7 else number(value)


def _interval(study: Study) -> str:
    return f"{100 * study.confidence:g}% interval"


def _bounds(estimate: Estimate, form: Format) -> str:
    if estimate.low is None or estimate.high is None:
        return ""
    return f"{form(float(estimate.low))} to {form(float(estimate.high))}"


def _aside(study: Study, estimate: Estimate, form: Format) -> str:
    return f" ({_interval(study)}: {_bounds(estimate, form)})" if study.resamples else ""
