"""Release policies compared, on Hashimoto's example or on a user's reservoir."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analytics.policies import (
    EXPONENTS,
    OptimalPolicy,
    Policy,
    SeasonalInflow,
    SupplyProblem,
    hashimoto_example,
    hedging_policy,
    optimal_policy,
    performance,
    standard_policy,
)
from scenarios.errors import InputError
from scenarios.reports.wording import percent
from scenarios.studies.sizing.site import YEAR, Site, noting

Floats = NDArray[np.float64]

_MOST_SEASONS = 2_000_000  # in the synthetic sequence
_DEFAULT_SEASONS = 240_000


@dataclass(frozen=True, eq=False)
class Setting:
    """A problem with what ties it to the world.

    `unit` is the m³ in one of its volumes. Each season has a first calendar month in `months` and
    a mean length in `seconds`. `record` is the observed inflow by year and season, if any.
    """

    name: str
    problem: SupplyProblem
    unit: float
    months: tuple[int, ...]
    seconds: Floats
    record: Floats | None = None
    notes: tuple[str, ...] = ()

    @classmethod
    def example(cls) -> Self:
        """The paper dates neither season; they are assumed to start in October and April."""
        name = "the example of Hashimoto, Stedinger and Loucks (1982)"
        return cls(name, hashimoto_example(), 1e7, (10, 4), np.full(2, YEAR / 2))

    @classmethod
    def from_site(cls, site: Site, capacity: float, demand: float, seasons: int | None) -> Self:
        """`capacity` m³ meeting `demand` m³ a year, in equal seasons from the first month."""
        periods = 1 if site.step == "year" else 12
        seasons = periods if seasons is None else seasons
        if seasons < 1 or periods % seasons:
            allowed = "1, 2, 3, 4, 6 or 12" if periods > 1 else "1, since the record is annual"
            raise InputError(f"--seasons is {seasons}. Give {allowed}.")
        if capacity == 0 or demand == 0:
            raise InputError(
                "With no capacity or no demand there is no policy to choose. Give both above zero."
            )
        length = periods // seasons
        inflow, weight, seconds = (
            site.whole_years(column).reshape(-1, seasons, length).sum(axis=2)
            for column in ("inflow", "weight", "seconds")
        )
        notes = []
        if extra := len(site.periods) % periods:
            notes.append(f"The last year has only {extra} of its 12 months and is not used.")
        if demand >= site.annual_inflow:
            notes.append("The demand is not below the mean inflow, so every policy often fails.")
        try:
            with noting(notes):
                model = SeasonalInflow.from_record(inflow)
        except ValueError as error:
            raise InputError(f"{site.name}: {error}") from None
        problem = SupplyProblem(model, capacity, weight.mean(axis=0) * demand / YEAR)
        months = tuple(pd.DatetimeIndex(site.periods.index).month[:periods:length])
        name = Path(site.name).name
        return cls(name, problem, 1.0, months, seconds.mean(axis=0), inflow, tuple(notes))


@dataclass(frozen=True, eq=False)
class PolicyStudy:
    """`synthetic` and `observed` hold each policy's performance, by `policy` and `exponent`."""

    setting: Setting
    chosen: OptimalPolicy
    trigger: float
    years: int
    seed: int
    synthetic: pd.DataFrame
    observed: pd.DataFrame | None

    def findings(self) -> list[str]:
        table, exponent = self.synthetic, self.chosen.exponent
        standard = table[table["policy"] == "standard"].iloc[0]
        chosen = table[table["exponent"] == exponent].iloc[0]
        lines = [
            f"The standard policy {_record(standard)}.",
            f"The optimal policy for exponent {exponent:g} {_record(chosen)}.",
        ]
        optimal = table.dropna(subset=["exponent", "vulnerability"]).set_index("exponent")
        if len(optimal):
            lines.append(
                f"Reliability is highest at exponent {optimal['reliability'].idxmax():g}, and "
                f"vulnerability lowest at {optimal['vulnerability'].idxmin():g}."
            )
        if self.observed is not None:
            real, made = self.observed["reliability"].iloc[0], standard["reliability"]
            if abs(real - made) > 0.03:
                lines.append(
                    f"On the record itself the standard policy's reliability is {percent(real)}, "
                    "so the record is short or the inflow model fits it loosely."
                )
        return lines

    def answer(self) -> dict[str, Any]:
        """The study in JSON's terms."""
        setting, observed = self.setting, self.observed
        return {
            "capacity_m3": setting.problem.capacity * setting.unit,
            "first_months": setting.months,
            "targets_m3": np.array(setting.problem.targets) * setting.unit,
            "exponent": self.chosen.exponent,
            "expected_loss": self.chosen.expected_loss,
            "trigger": self.trigger,
            "years": self.years,
            "seed": self.seed,
            "synthetic": self.synthetic.to_dict("records"),
            "record": None if observed is None else observed.to_dict("records"),
        }

    def rule_table(self) -> pd.DataFrame:
        """The chosen policy for a twin. Flows are means over the season that opens in `month`."""
        setting, table = self.setting, self.chosen.table()
        season = table["season"].to_numpy()
        rate = setting.unit / setting.seconds[season]
        columns = {
            "month": np.array(setting.months)[season],
            "storage_m3": table["storage"] * setting.unit,
            "inflow_m3s": table["inflow"] * rate,
            "release_m3s": table["release"] * rate,
            "target_m3s": np.array(setting.problem.targets)[season] * rate,
        }
        return pd.DataFrame(columns)


def _record(row: "pd.Series[Any]") -> str:
    if row["reliability"] == 1:
        return "always meets the target"
    return (
        f"meets the target {percent(row['reliability'])} of the time, and at its worst a typical "
        f"failure is {percent(row['vulnerability'], 0)} short"
    )


def study_policies(
    setting: Setting, *, exponent: float, trigger: float, years: int | None, seed: int
) -> PolicyStudy:
    """Judge the standard, hedging and optimal policies on one synthetic sequence and the record."""
    problem = setting.problem
    most = _MOST_SEASONS // problem.inflow.seasons
    if years is None:
        years = _DEFAULT_SEASONS // problem.inflow.seasons
    if not 1 <= years <= most:
        raise InputError(f"--years is {years:,}. With these seasons, give 1 to {most:,}.")
    policies: list[tuple[str, float, Policy]] = [
        ("standard", np.nan, standard_policy(problem)),
        ("hedging", np.nan, hedging_policy(problem, trigger=trigger)),
    ]
    chosen = optimal_policy(problem, exponent=exponent)
    for each in sorted({*EXPONENTS, exponent}):
        policy = chosen if each == exponent else optimal_policy(problem, exponent=each)
        policies.append(("optimal", each, policy))

    def judged(inflow: Floats) -> pd.DataFrame:
        return pd.DataFrame(
            {"policy": name, "exponent": power, **performance(policy, inflow).to_dict()}
            for name, power, policy in policies
        )

    synthetic = judged(problem.inflow.generate(years, seed=seed))
    observed = None if setting.record is None else judged(setting.record)
    return PolicyStudy(setting, chosen, trigger, years, seed, synthetic, observed)
