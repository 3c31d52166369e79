"""Which subsystem's failures cost most: the dam as it is, against one in which it never fails."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from analytics.ranking import FEWEST_EVENTS, pairing_factor, ties
from scenarios.errors import InputError
from scenarios.studies.ensembles.ensemble import Ensemble
from scenarios.studies.ensembles.estimates import SYSTEM, estimate, is_random, main_figures
from scenarios.studies.ensembles.plan import Plan, check_budget, choose_plan
from twin import Model
from twin.ensembles import Runner

if TYPE_CHECKING:
    from scenarios.scenario import Scenario

MOST_RANKED = 500
_AT_ONCE = 32  # models in memory


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Priorities:
    """The subsystems, best first, and the plan if there was a budget.

    Attributes:
        ranking: `gain` is the rise in mean system performance if the subsystem never failed, with
            a 95% interval (low, high). Beside it stand the means of its `damage_potential` and its
            `failures`, the subsystems that it is `tied_with`, whether its failures were `too_rare`
            to estimate, and the `pairing_factor`: how many times as many replicates the same
            interval would take without pairing.
        effects: For each subsystem and main figure, the `change` if it never failed, with a 95%
            interval: each objective, energy_gwh, shortfall_m3 and overtoppings.
        baseline: The replicates of the dam as it is.
    """

    ranking: pd.DataFrame
    effects: pd.DataFrame
    baseline: Ensemble
    plan: Plan | None

    def report(self, path: str | os.PathLike[str]) -> Path:
        """Write one self-contained HTML page."""
        from scenarios.reports.ensembles.priorities import priorities_page

        return priorities_page(self).write(path)

    def to_dict(self) -> dict[str, Any]:
        """What `damtwin prioritise --json` prints."""
        return {
            "seed": self.baseline.seed,
            "replicates": len(self.baseline.table),
            "performance": self.baseline.to_dict()["performance"],
            "ranking": [
                {"subsystem": name, **row, "effects": self.effects.xs(name).to_dict("index")}
                for name, row in self.ranking.to_dict("index").items()
            ],
            "plan": self.plan and self.plan.to_dict(),
        }

    def __repr__(self) -> str:
        return f"<Priorities of {len(self.ranking)} subsystems, {self.ranking.index[0]!r} first>"


def prioritise(
    runner: Runner, scenario: "Scenario", replicates: int, budget: float | None, seed: int | None
) -> Priorities:
    _check(scenario)
    if budget is not None:
        check_budget(scenario, budget)
    (found,) = runner.run([scenario], replicates, seed=seed)
    baseline = Ensemble.of(found, scenario)
    table, random = baseline.table, is_random(scenario)
    before, names = main_figures(table), sorted(scenario.subsystems)
    # One that failed in no replicate would give the baseline again.
    failing = [name for name in names if table[f"failures.{name}"].any()]
    spared = _figures(runner, (_spared(scenario, name) for name in failing), baseline)
    rows, effects, gains = {}, {}, {}
    for name in names:
        after = next(spared) if name in failing else before
        for figure, change in (after - before).items():
            effects[name, figure] = estimate(str(figure), change, random=random, change=True)
        gains[name] = (after[SYSTEM] - before[SYSTEM]).to_numpy()
        failures = table[f"failures.{name}"]
        rare = np.count_nonzero(failures) < FEWEST_EVENTS
        rows[name] = {
            **dict(zip(("gain", "low", "high"), effects[name, SYSTEM], strict=True)),
            "damage_potential": table[f"damage_potential.{name}"].mean(),
            "failures": failures.mean(),
            "too_rare": bool(rare and random and _exposed(scenario, name)),
            "pairing_factor": pairing_factor(before[SYSTEM], after[SYSTEM]),
        }
    names.sort(key=lambda name: -rows[name]["gain"])
    # Without chance, one replicate is as good as two that agree.
    paired = np.array([gains[name] if random else gains[name][[0, 0]] for name in names])
    for name, tied in zip(names, ties(paired), strict=True):
        rows[name]["tied_with"] = [names[n] for n in np.flatnonzero(tied) if names[n] != name]
    index = pd.MultiIndex.from_product([names, before.columns], names=["subsystem", "figure"])
    return Priorities(
        ranking=pd.DataFrame([rows[name] for name in names], pd.Index(names, name="subsystem")),
        effects=pd.DataFrame([tuple(effects[k]) for k in index], index, ["change", "low", "high"]),
        baseline=baseline,
        plan=None if budget is None else choose_plan(runner, baseline, budget),
    )


def _check(scenario: "Scenario") -> None:
    if not scenario.objectives:
        raise InputError(
            f"{scenario.name} has no objectives, so there is no performance to gain. Add one, "
            'such as [objectives.supply] with type = "supply" and the demand as `of`.'
        )
    if not 0 < len(scenario.subsystems) <= MOST_RANKED:
        raise InputError(
            f"{scenario.name} has {len(scenario.subsystems):,} subsystems to rank. Describe from 1 "
            f"to {MOST_RANKED} as [subsystems.NAME], with the hazards that strike them."
        )


def _exposed(model: Model, name: str) -> bool:
    immune = model.subsystems[name].immune_to
    return any(
        name in hazard.affects and hazard.severity and hazard.return_period and key not in immune
        for key, hazard in model.hazards.items()
    )


def _spared(model: Model, name: str) -> Model:
    immune = replace(model.subsystems[name], immune_to=tuple(sorted(model.hazards)))
    return replace(model, subsystems={**model.subsystems, name: immune})


def _figures(runner: Runner, models: Iterable[Model], like: Ensemble) -> Iterator[pd.DataFrame]:
    models = iter(models)
    while some := list(islice(models, _AT_ONCE)):
        found = runner.run(some, len(like.table), seed=like.seed, bands=False)
        yield from (main_figures(each.table) for each in found)
