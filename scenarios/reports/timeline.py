"""Long series on a time axis. Matplotlib's own dates end with the year 9999; these do not."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import Formatter, Locator
from numpy.typing import ArrayLike, NDArray

_DAY = 86_400
_SECONDS = {"m": 60, "h": 3600, "D": _DAY, "M": 30.44 * _DAY, "Y": 365.2425 * _DAY}
_TICK_STEPS = [
    *(("m", count) for count in (1, 5, 15, 30)),
    *(("h", count) for count in (1, 3, 6, 12)),
    *(("D", count) for count in (1, 2, 7, 14)),
    *(("M", count) for count in (1, 2, 3, 6)),
    *(("Y", count * 10**power) for power in range(10) for count in (1, 2, 5)),
]
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def days(times: Any) -> NDArray[np.float64]:
    """Where one time or many lie on a time axis: days since 1970, as in matplotlib."""
    if isinstance(times, pd.Series):
        times = pd.Index(times)
    if isinstance(times, pd.PeriodIndex):
        times = times.asfreq("s", how="S").astype("int64").to_numpy().astype("datetime64[s]")
    elif isinstance(times, pd.DatetimeIndex):
        times = times.tz_localize(None).to_numpy()
    elif isinstance(times, pd.Timestamp):
        times = times.tz_localize(None).to_datetime64()
    elif isinstance(times, list | tuple):
        return np.array([days(time) for time in times], dtype=float)
    elapsed = np.asarray(times, dtype="datetime64[s]") - np.datetime64(0, "s")
    return np.asarray(elapsed / np.timedelta64(_DAY, "s"))


def time_axis(ax: Axes) -> None:
    """Label the x axis, whose values come from `days`, with round dates."""
    ax.xaxis.set_major_locator(_RoundDates())
    ax.xaxis.set_major_formatter(_DateLabels())
    ax.margins(x=0)


def thin(x: ArrayLike, y: ArrayLike, *, bins: int = 1500) -> tuple[NDArray[Any], NDArray[Any]]:
    """The points that shape a line: the ends, and each bin's lowest, highest and first missing.

    Bins hold equal numbers of points. With a bin to a pixel, the line looks as it would in full.
    """
    x, y = np.asarray(x), np.asarray(y, dtype=float)
    if x.shape != y.shape or y.ndim != 1:
        raise ValueError(f"A line needs one x for each y, but has shapes {x.shape} and {y.shape}.")
    if len(y) <= 2 * bins:
        return x, y
    width = -(-len(y) // bins)
    whole = len(y) - len(y) % width
    keep = [np.array([0, len(y) - 1])]
    for first, rows in ((0, y[:whole].reshape(-1, width)), (whole, y[None, whole:])):
        if rows.size:
            starts = first + width * np.arange(len(rows))
            lowest = rows.argmin(axis=1)  # the first NaN, in a bin that has one
            keep += [starts + lowest, starts + rows.argmax(axis=1)]
            if np.isnan(y[starts + lowest]).any():
                keep.append(starts + np.where(np.isnan(rows), np.inf, rows).argmin(axis=1))
                keep.append(starts + np.where(np.isnan(rows), -np.inf, rows).argmax(axis=1))
    kept = np.unique(np.concatenate(keep))
    return x[kept], y[kept]


def _tick_step(axis: Any) -> tuple[str, int]:
    low, high = axis.get_view_interval()
    room = np.clip(axis.get_tick_space() // 2, 3, 11)
    least = abs(high - low) * _DAY / room
    fitting = (step for step in _TICK_STEPS if step[1] * _SECONDS[step[0]] >= least)
    return next(fitting, _TICK_STEPS[-1])


class _RoundDates(Locator):
    def __call__(self) -> list[float]:
        assert self.axis is not None
        unit, count = _tick_step(self.axis)
        low, high = sorted(self.axis.get_view_interval())
        ends = np.array([low * _DAY, high * _DAY]).astype("int64").astype("datetime64[s]")
        first, last = ends.astype(f"datetime64[{unit}]").astype("int64")
        first -= (first + (1970 if unit == "Y" else 0)) % count
        ticks = days(np.arange(first, last + 1, count).astype(f"datetime64[{unit}]"))
        return [float(tick) for tick in ticks if low <= tick <= high]


class _DateLabels(Formatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        date, clock = str(np.datetime64(round(x * _DAY), "s")).split("T")
        year, month, day = map(int, date.rsplit("-", 2))
        name = _MONTHS[month - 1]
        return {
            "Y": f"{year}",
            "M": f"{name} {year}",
            "D": f"{day} {name}\n{year}",
        }.get(_tick_step(self.axis)[0], f"{clock[:5]}\n{day} {name} {year}")
