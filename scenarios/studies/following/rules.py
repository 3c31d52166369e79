"""A rule curve fitted to a logbook, judged on a free run, and written for a scenario."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from analytics.following import FittedRule, Observations, fit_rule_curve, nash_sutcliffe
from scenarios.errors import InputError
from scenarios.records.periods import instant
from scenarios.studies.following.logbook import Logbook
from scenarios.studies.following.wording import day, toml_comments, toml_heading, toml_text


@dataclass(frozen=True, kw_only=True, eq=False)
class Trial:
    """A free run from the first reading of a period.

    Attributes:
        storage: The columns observed, simulated and climatology, in m³ at each reading.
            Climatology is each calendar month's mean storage in the fitting years.
    """

    storage: pd.DataFrame

    def efficiency(self, column: str = "simulated") -> float:
        """Nash-Sutcliffe's, leaving out the first reading, from which the run starts."""
        return nash_sutcliffe(self.storage["observed"].iloc[1:], self.storage[column].iloc[1:])

    def answer(self) -> dict[str, Any]:
        errors = (self.storage["simulated"] - self.storage["observed"]).iloc[1:]
        return {
            "start": day(self.storage.index[0]),
            "end": day(self.storage.index[-1]),
            "nse": self.efficiency(),
            "climatology_nse": self.efficiency("climatology"),
            "rmse_m3": math.sqrt((errors**2).mean()),
        }


@dataclass(frozen=True, kw_only=True, eq=False)
class RuleStudy:
    """`trials` has "fit" and, if years were held back, "test"."""

    logbook: Logbook
    rule: FittedRule
    reservoir: str
    trials: dict[str, Trial]
    warnings: tuple[str, ...]

    def answer(self) -> dict[str, Any]:
        rule, test = self.rule, self.trials.get("test")
        return {
            "file": self.logbook.source,
            "columns": self.logbook.columns,
            "storage_at": self.logbook.storage_at,
            "rule": {
                "flood_pool_m3": rule.flood_pool,
                "seasonal_release_m3s": rule.seasonal_release,
                "drawdown_days": rule.drawdown / 86_400,
                "inflow_share": rule.inflow_share,
                "cutback_storage_m3": rule.cutback_storage,
                "minimum_storage_m3": rule.minimum_storage,
                "least_share": rule.least_share,
            },
            "capacity_m3": rule.capacity,
            "dead_storage_m3": rule.dead_storage,
            "fit": self.trials["fit"].answer(),
            "test": test.answer() if test else None,
            "toml": self.toml(),
            "warnings": self.warnings,
        }

    def findings(self) -> list[str]:
        years = {"fit": "the fitting years", "test": "the years held back"}
        found = []
        for name, trial in self.trials.items():
            figures = trial.answer()
            found.append(
                f"Run freely over {years[name]}, {figures['start']} to {figures['end']}, the rule "
                f"has a Nash-Sutcliffe efficiency of {figures['nse']:.2f} on storage. Monthly "
                f"climatology has {figures['climatology_nse']:.2f}."
            )
        if "test" not in self.trials:
            found.append("The fitting years flatter a rule. Hold some back with --test-from DATE.")
        return found

    def toml(self) -> str:
        """Two components, under comments that say how good they are."""
        rule, lake = self.rule, self.reservoir
        size, unit = (1e6, "hm3") if rule.capacity >= 1e6 else (1.0, "m3")

        def monthly(key: str, values: tuple[float, ...], unit: str, size: float) -> list[str]:
            listed = ", ".join(f"{value / size:.5g}" for value in values)
            return [
                f"{key}.monthly = [{listed}]",
                f'{key}.unit = "{unit}"',
                f"{key}.interpolate = true",
            ]

        assumed = (
            f"These two components stand for all releases from {lake!r} together. The fit is for "
            f'step = "1 d", capacity = "{rule.capacity / size:.7g} {unit}" and dead_storage = '
            f'"{rule.dead_storage / size:.7g} {unit}". Water above the capacity spills at once.'
        )
        lines = [
            *toml_comments([self.logbook.reading(), *self.findings(), assumed]),
            "",
            toml_heading("components", f"{lake}_rule"),
            'type = "rule_curve"',
            toml_text("reservoir", lake),
            *monthly("flood_pool", rule.flood_pool, unit, size),
            f'drawdown = "{rule.drawdown / 86_400:.5g} d"',
            *monthly("seasonal_release", rule.seasonal_release, "m3/s", 1.0),
            f"inflow_share = {rule.inflow_share:.5f}",
            f'cutback_storage = "{rule.cutback_storage / size:.5g} {unit}"',
            f'minimum_storage = "{rule.minimum_storage / size:.5g} {unit}"',
            f"least_share = {rule.least_share:.5f}",
            "",
            toml_heading("components", f"{lake}_release"),
            'type = "release"',
            toml_text("from", lake),
            toml_text("rule", f"{lake}_rule"),
        ]
        return "\n".join(lines) + "\n"


def fit_rules(
    logbook: Logbook,
    *,
    capacity: float | None = None,
    dead_storage: float = 0.0,
    test_from: str | None = None,
    reservoir: str = "lake",
) -> RuleStudy:
    """Fit on the logbook up to `test_from`, and judge on what follows. Volumes are in m³."""
    split = None if test_from is None else instant(test_from)
    try:
        parts = {"fit": logbook.observed.between(end=split)}
        if split is not None:
            parts["test"] = logbook.observed.between(start=split)
        rule = fit_rule_curve(parts["fit"], capacity=capacity, dead_storage=dead_storage)
        usual = pd.Series(parts["fit"].storage).groupby(_months(parts["fit"])).mean()
        trials = {name: _trial(rule, part, usual) for name, part in parts.items()}
    except ValueError as error:
        raise InputError(f"{logbook.source}: {error}") from None

    warnings = list(logbook.warnings)
    if capacity is None:
        warnings.append("The largest storage of the fitting years stands in for --capacity.")
    if unknown := int(np.isnan(parts["fit"].outflow).sum()):
        warnings.append(f"The water balance stands in for the outflow of {unknown:,} periods.")
    judged = trials.get("test", trials["fit"])
    if not judged.efficiency() > max(judged.efficiency("climatology"), 0):
        warnings.append(
            "The rule is no better than the mean storage or climatology. The operation may have "
            "changed, or follow more than season and storage. Check the units with `reconcile` too."
        )
    return RuleStudy(
        logbook=logbook, rule=rule, reservoir=reservoir, trials=trials, warnings=tuple(warnings)
    )


def _months(observed: Observations) -> np.ndarray:
    """The calendar month that each reading closes."""
    return (observed.times - np.timedelta64(1, "s")).astype("M8[M]").astype(np.int64) % 12


def _trial(rule: FittedRule, observed: Observations, usual: "pd.Series[float]") -> Trial:
    simulated = rule.simulate(observed)
    seen = observed.between(*simulated.times[[0, -1]])
    columns = {
        "observed": seen.storage,
        "simulated": simulated.storage,
        "climatology": usual.reindex(_months(seen)).to_numpy(),
    }
    return Trial(
        storage=pd.DataFrame(columns, pd.DatetimeIndex(seen.times, name="time")).dropna(
            subset="observed"
        )
    )
