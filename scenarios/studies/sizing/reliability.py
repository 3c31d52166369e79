"""The reliability that a user asks for, and how sure of the answer they want to be."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from analytics import capacity
from scenarios.errors import InputError
from scenarios.studies.sizing.site import Site


@dataclass(frozen=True)
class Reliability:
    """A `share` of time, years or volume, and the `confidence` of an interval if one is wanted."""

    share: float
    by: Literal["time", "year", "volume"] = "time"
    confidence: float | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        if not 0 < self.share <= 1:
            raise InputError(
                f"--reliability is {self.share:g}. Give a fraction above 0 and at most 1, such as "
                "0.95 for 95%."
            )
        if self.confidence is not None and not 0 < self.confidence <= 0.999:
            raise InputError(
                f"--confidence is {self.confidence:g}. Give a fraction above 0 and at most 0.999, "
                "such as 0.9 for 90%."
            )

    def meaning(self, site: Site) -> str:
        if self.by == "volume":
            return "the share of the record's demand that is supplied"
        periods = "years" if self.by == "year" else f"{site.step}s"
        return f"the share of the record's {periods} without failure"

    def interval(
        self,
        estimate: Callable[["pd.Series[float]"], float],
        site: Site,
        notes: list[str],
        *,
        never_fails: bool = False,
    ) -> tuple[float, float] | None:
        """The interval of `estimate` over resampled records. Its weaknesses go to `notes`."""
        if self.confidence is None:
            return None
        bounds = capacity.confidence_interval(
            estimate,
            site.inflow,
            confidence=self.confidence,
            resamples=max(400, round(10 / (1 - self.confidence))),
            seed=self.seed,
        )
        if never_fails or self.share == 1:
            notes.append(
                "The interval is too hopeful for an answer that rests on the worst drought, since "
                "no resampled year is drier than the driest on record."
            )
        if math.isinf(bounds[1]):
            notes.append(
                "The interval has no upper end: the record leaves it open whether any storage "
                "can meet this demand."
            )
        return bounds
