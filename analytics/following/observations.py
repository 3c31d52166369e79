"""What was measured at a reservoir, on one time axis."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Times = NDArray[np.datetime64]

DAY = 86_400.0
YEAR = 365 * DAY
_FLOWS = ("inflow", "outflow", "evaporation")


@dataclass(frozen=True, kw_only=True, eq=False)
class Observations:
    """Storage at some moments, and the mean flows between them. NaN is a missing value.

    Attributes:
        times: Rising moments, such as each midnight or the first of each month.
        storage: In m³, at each of the `times`.
        inflow, outflow, evaporation: In m³/s, one fewer than the `times`, or one number for all.
    """

    times: Times
    storage: Floats
    inflow: Floats
    outflow: Floats
    evaporation: Floats = 0.0  # type: ignore[assignment]

    def __post_init__(self) -> None:
        times = np.asarray(self.times, "M8[s]")
        if times.ndim != 1 or len(times) < 2 or not (times[1:] > times[:-1]).all():
            raise ValueError("`times` needs two moments or more, in rising order. Sort them.")
        object.__setattr__(self, "times", times)
        for name in ("storage", *_FLOWS):
            values = np.asarray(getattr(self, name), np.float64)
            count = len(times) - (name != "storage")
            if values.ndim and values.shape != (count,):
                raise ValueError(
                    f"`{name}` has {values.size} values for {len(times)} times. Give {count}."
                )
            if np.isinf(values).any():
                raise ValueError(f"`{name}` has an infinite value. Use NaN for a missing one.")
            object.__setattr__(self, name, np.broadcast_to(values, count).copy())

    @property
    def seconds(self) -> Floats:
        """The length of each period."""
        return np.diff(self.times).astype(np.float64)

    def between(
        self, start: str | np.datetime64 | None = None, end: str | np.datetime64 | None = None
    ) -> Self:
        """The periods that lie wholly from the moment `start` until the moment `end`."""
        kept = np.ones(len(self.times), bool)
        if start is not None:
            kept &= self.times >= np.datetime64(start)
        if end is not None:
            kept &= self.times <= np.datetime64(end)
        if kept.sum() < 2:
            raise ValueError(
                f"There are no observations from {start or 'the start'} until {end or 'the end'}. "
                f"Choose a date between {self.times[0].astype('M8[D]')} and "
                f"{self.times[-1].astype('M8[D]')}."
            )
        return self.at(np.flatnonzero(kept))

    def at(self, places: NDArray[np.intp]) -> Self:
        """Only the times with these rising indices. The flows between them keep their volumes."""
        span = slice(places[0], places[-1])
        lengths = np.diff(self.times[places]).astype(np.float64)
        flows = {
            name: np.add.reduceat(
                (getattr(self, name) * self.seconds)[span], places[:-1] - places[0]
            )
            / lengths
            for name in _FLOWS
        }
        return type(self)(times=self.times[places], storage=self.storage[places], **flows)

    def at_most_daily(self) -> Self:
        """With only the first time of each day, and the last time of all."""
        firsts = np.unique(self.times.astype("M8[D]"), return_index=True)[1]
        places = np.union1d(firsts, [len(self.times) - 1])
        return self if len(places) == len(self.times) else self.at(places)
