"""A Markov study in words, in tables and as JSON."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from analytics.markov import FiniteDam
from scenarios.records.periods import Floats
from scenarios.reports.wording import MISSING, number, percent, volume
from scenarios.studies.markov.study import Estimate, Study

Format = Callable[[float], str]


def as_json(study: Study) -> dict[str, Any]:
    fit, dam = study.fit, study.fit.dam
    answer: dict[str, Any] = {
        "model": fit.model,
        "record_years": fit.years,
        "capacity_m3": dam.capacity,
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
        answer["dead_storage_m3"] = dam.dead_storage
    return answer | {"warnings": [*fit.notes, *study.warnings]}


def describe(study: Study) -> str:
    fit, dam = study.fit, study.fit.dam
    levels = f"{len(dam.levels):,} storage levels in steps of {volume(fit.resolution)}"
    if not isinstance(dam, FiniteDam):
        return (
            f"A chain estimated from {fit.years:,} years of storage, with {levels} and a capacity "
            f"of {volume(dam.capacity)}; {volume(fit.empty + fit.resolution / 2)} or less is empty"
        )
    model = "Moran's model"
    if fit.model == "lloyd":
        model = f"Lloyd's model with {len(dam.inflow.transition)} inflow classes"
    return (
        f"{model}, from {fit.years:,} years of inflow, with a release of {volume(dam.release)} "
        f"a year and {levels}"
    )


def findings(study: Study) -> list[str]:
    if study.fit.observed is not None and study.fit.dam.levels[0] > study.fit.empty:
        return _never_seen_empty(study, study.fit.observed)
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


def resilience_note(study: Study) -> str:
    meaning = (
        "Resistant resilience is the mean number of years at a perfect level before a failed one; "
        "recovery resilience is the reverse."
    )
    if study.custom_partition:
        return meaning
    return f"{meaning} Full counts as failed, like empty, unless --failed says otherwise."


def _never_seen_empty(study: Study, observed: Floats) -> list[str]:
    """The chain's own answers, 100% and an endless wait, only repeat the record."""
    years, mean = study.fit.years, study.measures["mean_storage_m3"]
    most = 1 - (1 - study.confidence) ** (1 / years)  # the exact binomial bound for none in n
    return [
        f"None of the {years:,} years ends empty, so the chain cannot tell how long the dam takes "
        f"to empty. The lowest year-end storage is {volume(float(np.nanmin(observed)))}.",
        f"Even if they were independent, {years:,} such years leave room for a chance of up to "
        f"{percent(most)} a year, with {100 * study.confidence:g}% confidence.",
        f"In the long run a year ends with {volume(float(mean.value))} on average"
        f"{_aside(study, mean, volume)}.",
    ]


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
    if math.isclose(
        estimate.low, estimate.high, rel_tol=1e-12
    ):  # the resamples cannot vary it, which is not certainty
        return MISSING
    return f"{form(float(estimate.low))} to {form(float(estimate.high))}"


def _aside(study: Study, estimate: Estimate, form: Format) -> str:
    bounds = _bounds(estimate, form)
    return "" if bounds in ("", MISSING) else f" ({_interval(study)}: {bounds})"
