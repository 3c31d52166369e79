"""What-if: variants of a scenario, on the same hazards and weather."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from scenarios.errors import InputError
from scenarios.schema.variants import BASELINE
from scenarios.studies.ensembles.estimates import estimate, is_random, main_figures
from scenarios.studies.ensembles.study import Study
from twin import Model
from twin.ensembles import Replicates, Runner

if TYPE_CHECKING:
    from scenarios.reports.page import Page
    from scenarios.scenario import Scenario


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Comparison(Study):
    """A scenario, called "baseline", beside its variants.

    Attributes:
        table: A row for each variant and main figure: its `mean`, and its `change` from the
            baseline in paired replicates, with a 95% interval (low, high).
        ensembles: The replicates of the baseline and of each variant, with all their figures.
    """

    scenario: "Scenario"
    table: pd.DataFrame
    ensembles: Mapping[str, Replicates]

    _TABLES = ("comparison",)

    def to_dict(self) -> dict[str, Any]:
        """What `damtwin compare --json` prints."""
        variants = {
            name: pd.DataFrame(self.table.xs(name)).to_dict("index") for name in self.ensembles
        }
        return self._framed(self.ensembles[BASELINE], {"variants": variants})

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"comparison": self.table}

    def _page(self) -> "Page":
        from scenarios.reports.ensembles.pages import comparison_page

        return comparison_page(self)

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(self.ensembles)}>"


def compare(
    runner: Runner,
    scenario: "Scenario",
    variants: Iterable[str] | Mapping[str, Model] | None,
    replicates: int,
    seed: int | None,
) -> Comparison:
    models = {BASELINE: scenario, **_chosen(scenario, variants)}
    found = runner.run(list(models.values()), replicates, seed=seed)
    baseline, rows = main_figures(found[0].table), {}
    for (name, model), ensemble in zip(models.items(), found, strict=True):
        random = name != BASELINE and (is_random(model) or is_random(scenario))
        figures = main_figures(ensemble.table)
        changes = figures - baseline  # NaN for a figure that only one of the two has
        for figure in map(str, figures):
            change = estimate(figure, changes[figure], random=random, change=True)
            rows[name, figure] = (figures[figure].mean(), *change)
    index = pd.MultiIndex.from_tuples(list(rows), names=["variant", "figure"])
    return Comparison(
        scenario=scenario,
        table=pd.DataFrame(list(rows.values()), index, ["mean", "change", "low", "high"]),
        ensembles=dict(zip(models, found, strict=True)),
    )


def _chosen(
    scenario: "Scenario", variants: Iterable[str] | Mapping[str, Model] | None
) -> dict[str, Model]:
    models: dict[str, Model]
    if isinstance(variants, Mapping):
        models = dict(variants)
    else:
        names = [variants] if isinstance(variants, str) else variants
        models = {n: scenario.variant(n) for n in (scenario.variants if names is None else names)}
    if not models:
        raise InputError(
            f"{scenario.name} has no variants to compare. Add one to its file, such as "
            "[variants.dry] with inflow_factor = 0.8."
        )
    for name, model in models.items():
        if name == BASELINE or not isinstance(model, Model):
            raise InputError(
                f"{name!r} is no variant. Give a scenario, under a name other than {BASELINE!r}."
            )
        if model.timeline != scenario.timeline:
            raise InputError(
                f"The variant {name!r} has another period or step than {scenario.name}, so their "
                "replicates cannot be paired. Give both the same."
            )
    return models
