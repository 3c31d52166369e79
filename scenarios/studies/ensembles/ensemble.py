"""An ensemble of a scenario: its replicates, and what can be concluded from them."""

import functools
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from analytics.ranking import FEWEST_EVENTS, Estimate, probability_interval
from scenarios.errors import InputError, suggest
from scenarios.studies.ensembles.estimates import estimate, is_random
from scenarios.studies.ensembles.study import Study
from twin.ensembles import Replicates

if TYPE_CHECKING:
    from scenarios.reports.page import Page
    from scenarios.scenario import Scenario

_LEAST_SHORTFALL = 1e-3  # m3; less is rounding


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Ensemble(Replicates, Study):
    """`twin.ensembles.Replicates` with their scenario, and with estimates and intervals."""

    scenario: "Scenario"

    _TABLES = ("replicates", "estimates", "bands")

    @classmethod
    def of(cls, replicates: Replicates, scenario: "Scenario") -> Self:
        parts = {item.name: getattr(replicates, item.name) for item in fields(Replicates)}
        return cls(**parts, scenario=scenario)

    @functools.cached_property
    def estimates(self) -> pd.DataFrame:
        """For each column of `table`: its mean with a 95% interval (low, high), the percentiles p5,
        p50 and p95 of single replicates, and the number of `replicates` in which it is defined."""
        random, rows = is_random(self.scenario), []
        for figure, column in self.table.items():
            values = column.dropna().to_numpy()
            spread = np.percentile(values, [5, 50, 95]) if len(values) else [np.nan] * 3
            rows.append([*estimate(str(figure), values, random=random), *spread, len(values)])
        columns = ["mean", "low", "high", "p5", "p50", "p95", "replicates"]
        return pd.DataFrame(rows, self.table.columns.rename("figure"), columns)

    def probability(
        self, figure: str, *, above: float | None = None, below: float | None = None
    ) -> Estimate:
        """The chance that a column of `table` is `above` or `below` a value, with its interval."""
        if figure not in self.table:
            raise InputError(
                f"There is no figure {figure!r}. {suggest(figure, self.table.columns)}"
            )
        limit = below if above is None else above
        if limit is None or np.isnan(limit) or None not in (above, below):
            raise InputError("Give one number, as either `above` or `below`.")
        values = self.table[figure]
        return self._chance(int((values < limit if above is None else values > limit).sum()))

    def _chance(self, events: int) -> Estimate:
        found = probability_interval(events, len(self.table))
        return found if is_random(self.scenario) else Estimate(*[found.mean] * 3)

    @functools.cached_property
    def risks(self) -> pd.DataFrame:
        """The chance that a run has any overtopping, any shortfall, or any failure of a subsystem.

        Beside the `probability` and its interval stand the `replicates` in which it happened, and
        `too_rare` if these are too few for more than the upper end to mean much.
        """
        limits = {"episodes": 0.0, "shortfall_m3": _LEAST_SHORTFALL, "failures": 0.0}
        random, rows = is_random(self.scenario), {}
        for kind, limit in limits.items():
            for figure in self.table.columns[self.table.columns.str.startswith(f"{kind}.")]:
                events = int((self.table[figure] > limit).sum())
                rows[figure] = (*self._chance(events), events, random and events < FEWEST_EVENTS)
        columns = ["probability", "low", "high", "replicates", "too_rare"]
        return pd.DataFrame(
            list(rows.values()), pd.Index(list(rows), dtype="str", name="figure"), columns
        )

    def to_dict(self) -> dict[str, Any]:
        """The keys of a single run's JSON as means, with their `intervals` and the `risks`."""
        estimates = self.estimates
        means = self.nested(dict(zip(estimates.index, estimates["mean"].tolist(), strict=True)))
        ends = estimates[["low", "high"]].to_numpy().tolist()
        intervals = self.nested(dict(zip(estimates.index, ends, strict=True)))
        del means["episodes"], intervals["episodes"], intervals["balance_error"]
        means["balance_error"] = float(self.table["balance_error"].max())
        return self._framed(
            self, means | {"intervals": intervals, "risks": self.risks.to_dict("index")}
        )

    def _tables(self) -> dict[str, pd.DataFrame]:
        bands = pd.concat(self.bands, names=["series"])
        return {"replicates": self.table, "estimates": self.estimates, "bands": bands}

    def _page(self) -> "Page":
        from scenarios.reports.ensembles.pages import ensemble_page

        return ensemble_page(self)
