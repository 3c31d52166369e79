"""Whether a logbook's storage agrees with its flows."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from analytics.following import Loss, LossSearch, find_losses, not_closing, water_balance
from scenarios.errors import InputError
from scenarios.reports.wording import number, percent, volume
from scenarios.studies.following.logbook import Logbook
from scenarios.studies.following.wording import day

MOST_LISTED = 1_000
_SUSPECT = 0.25  # of the throughput


@dataclass(frozen=True, kw_only=True, eq=False)
class Reconciliation:
    """`balance`, `missed` and `search` are as `analytics.following` returns them."""

    logbook: Logbook
    balance: pd.DataFrame
    missed: pd.DataFrame
    search: LossSearch
    warnings: tuple[str, ...]

    @property
    def periods(self) -> str:
        return "days" if (self.balance["days"] == 1).all() else "periods"

    def answer(self) -> dict[str, Any]:
        listed = self.missed.head(MOST_LISTED).drop(columns="throughput_m3s")
        return {
            "file": self.logbook.source,
            "columns": self.logbook.columns,
            "storage_at": self.logbook.storage_at,
            "start": day(self.balance.index[0]),
            "end": day(self.balance.index[-1]),
            "periods": len(self.balance),
            "residual_m3": self.balance["residual_m3"].sum(),
            "tolerance_m3": self.missed.attrs["tolerance_m3"],
            "not_closing_count": len(self.missed),
            "not_closing": [{"date": day(time), **row} for time, row in listed.iterrows()],
            "alarm": bool(self.search.losses),
            "losses": [
                vars(loss) | {"onset": day(loss.onset), "end": day(loss.end)}
                for loss in self.search.losses
            ],
            "detectable_m3s": self.search.detectable_m3s,
            "warnings": self.warnings,
        }

    def findings(self) -> list[str]:
        found = [_alarm(loss) for loss in self.search.losses]
        if found:
            found.append(
                "The balance cannot tell seepage from a drifting gauge or an unrecorded draw. "
                "Check the gauges and the drains."
            )
        elif math.isnan(self.search.detectable_m3s):
            found.append("The record is too short to be searched for a sustained loss.")
        else:
            found.append(
                "No sustained loss was found. With this record's scatter, one of about "
                f"{number(self.search.detectable_m3s, 2)} m³/s or more would show in time."
            )
        limit, count = volume(self.missed.attrs["tolerance_m3"]), len(self.balance)
        if self.missed.empty:
            found.append(f"All {count:,} {self.periods} close to within {limit}.")
        else:
            worst = self.missed["residual_m3"].iloc[0]
            found.append(
                f"Not closing to within {limit}: {len(self.missed):,} of {count:,} {self.periods}. "
                f"The worst is {day(self.missed.index[0])}, with {volume(abs(worst))} "
                f"{'more' if worst > 0 else 'less'} in store than the flows explain."
            )
        total = self.balance["residual_m3"].sum()
        found.append(
            f"Over all that is checked, storage ends {volume(abs(total))} "
            f"{'above' if total >= 0 else 'below'} the balance."
        )
        if self.search.seasonal_m3s > self.search.detectable_m3s:
            found.append(
                f"The residual swings by {number(self.search.seasonal_m3s, 2)} m³/s with the "
                "seasons, as bank storage or an error in evaporation makes it do. That cycle is "
                "not counted as a loss."
            )
        return found

    def worst(self, count: int) -> pd.DataFrame:
        """The periods that miss most, as text."""
        rows = self.missed.head(count)
        return pd.DataFrame(
            {
                "From": [day(time) for time in rows.index],
                "Days": [f"{days:g}" for days in rows["days"]],
                "Observed (m³)": [f"{value:,.0f}" for value in rows["observed_m3"]],
                "Expected (m³)": [f"{value:,.0f}" for value in rows["expected_m3"]],
                "Residual (m³)": [f"{value:+,.0f}" for value in rows["residual_m3"]],
            }
        )


def reconcile(
    logbook: Logbook, *, tolerance: float | None = None, least_loss: float | None = None
) -> Reconciliation:
    """Balance the logbook. `tolerance` is in m³ and `least_loss` in m³/s."""
    try:
        balance = water_balance(logbook.observed)
    except ValueError as error:
        raise InputError(f"{logbook.source}: {error}") from None
    warnings = list(logbook.warnings)
    times = logbook.observed.times
    unchecked = (times[-1] - times[0]) / np.timedelta64(1, "D") - balance["days"].sum()
    if unchecked > 1.1 * np.median(logbook.observed.seconds) / 86_400:
        warnings.append(f"{unchecked:,.0f} days are not checked, for want of a flow or a reading.")
    typical, throughput = balance["residual_m3s"].abs().median(), balance["throughput_m3s"].mean()
    if typical > _SUSPECT * throughput > 0:
        warnings.append(
            f"The typical residual is {percent(typical / throughput, 0)} of the mean flow. "
            "Check the units, and that every inflow and outflow is named."
        )
    return Reconciliation(
        logbook=logbook,
        balance=balance,
        missed=not_closing(balance, tolerance=tolerance),
        search=find_losses(balance, least=least_loss),
        warnings=tuple(warnings),
    )


def _alarm(loss: Loss) -> str:
    began = f"from about {day(loss.onset)}" if loss.onset else "from the start of the record"
    ended = f"until about {day(loss.end)}" if loss.end else "to the end of the record"
    changed = abs(loss.latest_m3s / loss.size_m3s - 1) > 0.2
    return (
        f"Alarm: an unexplained loss of {number(loss.size_m3s)} m³/s (95% interval "
        f"{number(loss.low_m3s)} to {number(loss.high_m3s)}) runs {began} {ended}, and comes to "
        f"{volume(loss.volume_m3)}."
        + (f" Latterly it is {number(loss.latest_m3s)} m³/s." if changed else "")
    )
