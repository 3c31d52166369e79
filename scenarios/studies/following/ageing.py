"""Weibull ageing fitted to a failure log, and written for a scenario."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from analytics.following import WeibullFit, fit_weibull
from analytics.following.observations import DAY, YEAR, Floats
from scenarios.errors import InputError
from scenarios.records import Table
from scenarios.records.periods import instant
from scenarios.reports.wording import number
from scenarios.studies.following.wording import day, toml_comments, toml_heading

UNNAMED = "equipment"
_FEW = 10
_ANSWERS = {
    **dict.fromkeys(("yes", "y", "true", "1", "failed", "failure"), True),
    **dict.fromkeys(("no", "n", "false", "0", "censored", "working"), False),
}
_LAYOUT = (
    "A failure log has a row for each life, with the columns 'age' and 'failed', or 'start' and "
    "'end', and optionally 'subsystem'."
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Ageing:
    """One subsystem's lives, in seconds, and their fit.

    `last_repair` is the start of its one life that is still running, if the log shows that.
    """

    ages: Floats
    failed: np.ndarray
    fit: WeibullFit
    last_repair: str | None


@dataclass(frozen=True, kw_only=True, eq=False)
class AgeingStudy:
    source: str
    subsystems: dict[str, Ageing]
    warnings: tuple[str, ...]

    def answer(self) -> dict[str, Any]:
        return {
            "file": self.source,
            "subsystems": {
                name: {
                    "scale_days": each.fit.scale / DAY,
                    "scale_interval_days": [end / DAY for end in each.fit.scale_interval],
                    "shape": each.fit.shape,
                    "shape_interval": each.fit.shape_interval,
                    "failures": each.fit.failures,
                    "censored": each.fit.censored,
                    "last_repair": each.last_repair,
                }
                for name, each in self.subsystems.items()
            },
            "toml": self.toml(),
            "warnings": self.warnings,
        }

    def findings(self) -> list[str]:
        return [_finding(name, each.fit) for name, each in self.subsystems.items()]

    def toml(self) -> str:
        lines = toml_comments(["Put these keys in the scenario's tables of the same names."])
        for name, each in self.subsystems.items():
            lines += [
                "",
                *toml_comments([_finding(name, each.fit)]),
                toml_heading("subsystems", name),
                f'scale = "{each.fit.scale / YEAR:.5g} yr"',
                f"shape = {each.fit.shape:.5g}",
                *([f"last_repair = {each.last_repair}"] if each.last_repair else []),
            ]
        return "\n".join(lines) + "\n"


def fit_ageing(
    log: Table, *, unit: str | None = None, until: str | None = None, shape: float | None = None
) -> AgeingStudy:
    """Fit each subsystem of a failure log.

    `unit` is that of plain ages, and `until` the date up to which lives without an end have lasted.
    """
    lives = _lives(log, unit, until)
    warnings, problems, subsystems = list(log.notes), [], {}
    for name, rows in lives.groupby("subsystem"):
        ages, failed = rows["age"].to_numpy(), rows["failed"].to_numpy()
        try:
            fit = fit_weibull(ages, failed, shape=shape)
        except ValueError as error:
            problems.append(f"{name!r} is not fitted. {error}")
            continue
        running = rows["running_since"].dropna()
        since = day(running.iloc[0]) if len(running) == 1 else None
        subsystems[str(name)] = Ageing(ages=ages, failed=failed, fit=fit, last_repair=since)
        if fit.failures < _FEW and shape is None:
            warnings.append(
                f"{name!r} has only {fit.failures} failures. With so few, the shape tends to come "
                "out too high and the intervals too narrow."
            )
    if not subsystems:
        raise InputError(f"{log.source}: {' '.join(problems[:5]) or 'it has no rows. ' + _LAYOUT}")
    return AgeingStudy(source=log.source, subsystems=subsystems, warnings=(*warnings, *problems))


def _lives(log: Table, unit: str | None, until: str | None) -> pd.DataFrame:
    def refuse(rows: np.ndarray, column: str, problem: str) -> None:
        if rows.any():
            raise InputError(f"{log.place(int(rows.argmax()), column)}: {problem}")

    since = np.full(len(log), np.datetime64("NaT", "s"))
    if "age" in log and "failed" in log:
        column, ages = "age", log.to_si("age", "s", given=unit)
        refuse(np.isnan(ages), column, "the age is missing. Give it, or delete the row.")
        failed = _failed(log)
    elif "start" in log and "end" in log:
        column, starts, ends = "end", log.dates("start"), log.dates("end")
        refuse(np.isnat(starts), "start", "the date is missing. Give it, or delete the row.")
        running = np.isnat(ends)
        failed = _failed(log, blank_allowed=running) if "failed" in log else ~running
        refuse(running & failed, column, "a failure has no date. Give it.")
        if until is None:
            refuse(
                running, column, "this life has no end. Say when the log was closed: --until DATE."
            )
        else:
            refuse(
                ends >= instant(until, after=True),
                column,
                f"it lies after --until {until}. Correct one of them.",
            )
            ends = np.where(running, instant(until), ends)
        ages, since = (ends - starts).astype(np.float64), np.where(running, starts, since)
    else:
        raise InputError(
            f"{log.source} has the columns {', '.join(map(repr, log.columns))}. {_LAYOUT}"
        )
    refuse(
        (ages < 0) | (failed & (ages == 0)), column, "this life has no length, or less. Correct it."
    )
    names = np.array(log.text("subsystem") if "subsystem" in log else [UNNAMED] * len(log), object)
    refuse(names == "", "subsystem", "the name is missing. Give it in every row.")
    return pd.DataFrame({"subsystem": names, "age": ages, "failed": failed, "running_since": since})


def _failed(log: Table, blank_allowed: np.ndarray | None = None) -> np.ndarray:
    answers = []
    for row, cell in enumerate(log.text("failed")):
        answer = _ANSWERS.get(cell.casefold().removesuffix(".0"))
        if answer is None and (cell or blank_allowed is None or not blank_allowed[row]):
            raise InputError(
                f"{log.place(row, 'failed')}: {cell[:60]!r} does not say whether it failed. Write "
                "yes, or no for one that still works or was renewed before it failed."
            )
        answers.append(bool(answer))
    return np.array(answers, bool)


def _finding(name: str, fit: WeibullFit) -> str:
    def interval(ends: tuple[float, float], size: float) -> str:
        low, high = (number(end / size) for end in ends)
        return f"95% interval {low} to {high}" if math.isfinite(ends[1]) else f"at least {low}"

    low, high = fit.shape_interval
    if low == high:
        shape = f"the shape is held at {fit.shape:g}."
    else:
        verdict = "The log does not show that age matters."
        if low > 1 or high < 1:
            verdict = "It wears out." if low > 1 else "It fails early, rather than from wear."
        shape = f"the shape {number(fit.shape)} ({interval(fit.shape_interval, 1)}). {verdict}"
    return (
        f"{name}: from {fit.failures:,} failed and {fit.censored:,} censored, the scale is "
        f"{number(fit.scale / YEAR)} years ({interval(fit.scale_interval, YEAR)}) and {shape}"
    )
