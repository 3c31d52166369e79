"""Every measure of a fitted chain, with bootstrap intervals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analytics.markov import FiniteDam, TracedDam
from scenarios.errors import InputError
from scenarios.records.periods import Floats
from scenarios.reports.wording import volume
from scenarios.studies.markov.fitting import Fit, volume_option

_RESAMPLES = 200
_MOST_STATES_TO_RESAMPLE = 300
_MOST_RESAMPLED_VALUES = 20_000_000

Ranges = Sequence[tuple[float, float]]


@dataclass(frozen=True)
class Estimate:
    """A number or an array, with the bounds of its bootstrap interval if there is one."""

    value: Floats
    low: Floats | None = None
    high: Floats | None = None

    def __getitem__(self, index: int | slice) -> "Estimate":
        if self.low is None or self.high is None:
            return Estimate(self.value[index])
        return Estimate(self.value[index], self.low[index], self.high[index])


@dataclass(frozen=True)
class Study:
    """`measures` are keyed as in the command's JSON. Curves begin at `start`, one of the levels."""

    fit: Fit
    start: float
    years: int
    safe: float | None
    custom_partition: bool
    confidence: float
    resamples: int
    seed: int
    measures: dict[str, Estimate]
    mean_storage_range: tuple[float, float]
    warnings: tuple[str, ...]


def study_chain(
    fit: Fit,
    *,
    start: float | None = None,
    years: int = 25,
    safe: float | None = None,
    perfect: Ranges | None = None,
    failed: Ranges | None = None,
    confidence: float = 0.95,
    resamples: int | None = None,
    seed: int = 0,
) -> Study:
    """Measure `fit` from the level nearest `start`, which by default is half full."""
    dam, warnings = fit.dam, list(fit.warnings)
    if not 0 < confidence < 1:
        raise InputError(f"--confidence is {confidence:g}. Give a fraction, such as 0.95.")
    origin = _starting_level(fit, start, warnings)
    for option, ranges in (("--perfect", perfect), ("--failed", failed)):
        for low, high in ranges or ():
            if not ((dam.levels >= low * (1 - 1e-11)) & (dam.levels <= high * (1 + 1e-11))).any():
                warnings.append(f"{option} {volume(low)}..{volume(high)} holds none of the levels.")

    def measure(model: FiniteDam | TracedDam) -> dict[str, Floats]:
        settled = model.long_run(start=origin)
        resilience = model.resilience(origin, perfect=perfect, failed=failed)
        found = {
            "stationary": model.stationary(start=origin),
            "availability": settled.availability,
            "mean_years_to_empty": model.years_to_empty(dam.levels[dam.levels > fit.empty]),
            "mean_years_to_spill": model.years_to_spill(dam.levels),
            "years_to_empty_from_start": model.years_to_empty(origin),
            "years_to_spill_from_start": model.years_to_spill(origin),
            "mean_storage_m3": settled.mean_storage,
            "storage_variance_m6": settled.variance,
            "inflow_m3_per_year": settled.inflow,
            "release_m3_per_year": settled.release,
            "spill_m3_per_year": settled.spill,
            "spill_probability": settled.spill_probability,
            "resistant_resilience_years": resilience.resistant,
            "recovery_resilience_years": resilience.recovery,
            "reliability_curve": model.reliability(origin, years),
            "availability_curve": model.availability(origin, years),
            "expected_storage_m3": model.expected_storage(origin, years),
        }
        if safe is not None:
            found["safety"] = model.long_run_safety(safe, start=origin)
            found["safety_curve"] = model.safety(safe, origin, years)
        return {name: np.asarray(value, dtype=float) for name, value in found.items()}

    values = measure(dam)
    measures = {name: Estimate(value) for name, value in values.items()}
    sizes = [value.size for value in values.values()]
    resamples = _resamples(dam, resamples, confidence, sum(sizes), warnings)
    if resamples:
        bounds = dam.bootstrap(
            lambda refit: np.hstack(list(measure(refit).values())),
            replicates=resamples,
            confidence=confidence,
            seed=seed,
        )
        lows, highs = (np.split(bound, np.cumsum(sizes)[:-1]) for bound in bounds)
        for (name, value), lower, upper in zip(values.items(), lows, highs, strict=True):
            measures[name] = Estimate(value, lower.reshape(value.shape), upper.reshape(value.shape))

    least, most = dam.long_run(start=origin).interval(years, confidence=confidence)
    span = (max(least, float(dam.levels[0])), min(most, float(dam.levels[-1])))
    custom = perfect is not None or failed is not None
    return Study(
        fit, origin, years, safe, custom, confidence, resamples, seed, measures, span, (*warnings,)
    )


def ranges_option(option: str, texts: Sequence[str] | None) -> Ranges | None:
    """Each text is one storage, or two with ".." between them."""
    ranges = []
    for text in texts or ():
        ends = [volume_option(option, end, zero=True) for end in text.split("..", 1)]
        if ends[0] > ends[-1]:
            raise InputError(f"{option} {text!r} runs backwards. Put the lower storage first.")
        ranges.append((ends[0], ends[-1]))
    return ranges or None


def _starting_level(fit: Fit, start: float | None, warnings: list[str]) -> float:
    levels, most = fit.dam.levels, max(fit.dam.capacity, fit.dam.levels[-1])
    if start is not None and start > most * (1 + 1e-12):
        raise InputError(
            f"--start-storage, {volume(start)}, is above the capacity. Give 0 to {volume(most)}."
        )
    if start is None:
        levels = levels[levels > fit.empty] if levels[-1] > fit.empty else levels
    full = fit.dam.capacity if isinstance(fit.dam, TracedDam) else levels[-1]
    wanted = (fit.empty + full) / 2 if start is None else start
    level = float(levels[np.argmin(np.abs(levels - wanted + 1e-9 * fit.resolution))])
    if start is not None and abs(level - start) > fit.resolution * 0.501:
        warnings.append(
            f"The chain has no level near {volume(start)}, so it starts at {volume(level)}."
        )
    return level


def _resamples(
    dam: FiniteDam | TracedDam,
    wanted: int | None,
    confidence: float,
    values: int,
    warnings: list[str],
) -> int:
    fewest = int(np.ceil(2 / (1 - confidence) - 1e-9))
    most = min(100_000, _MOST_RESAMPLED_VALUES // values)
    if wanted is None:
        classes = len(dam.inflow.transition) if isinstance(dam, FiniteDam) else 1
        if len(dam.levels) * classes > _MOST_STATES_TO_RESAMPLE:
            warnings.append(
                f"A chain this large gets no intervals unless asked: add --resamples {_RESAMPLES}."
            )
            return 0
        wanted = max(_RESAMPLES, fewest)
    if wanted and not fewest <= wanted <= most:
        raise InputError(
            f"--resamples is {wanted:,}, but a confidence of {confidence:g} needs {fewest:,} and "
            f"the limit is {most:,}. Change either, or give --resamples 0 for no intervals."
        )
    return wanted
