"""Theory against simulation, as in Figures 2 to 10 of Vogel and Bolognese (1995).

Run it with ``python examples/vogel.py``. The figures go to the working directory. The paper
tabulates no results, so its side of the comparison is its formulas: the two-state model for the
length of failures, and Appendix A with Eq. 17 for the storage. For lognormal inflow the paper only
cites its regression, so sampled 50-year capacities take that place.
"""

import argparse
import itertools
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D

from analytics import sry
from scenarios.reports import style

INDICES = (0.2, 0.4, 0.6, 0.8)  # m
FAILURE_PROBABILITIES = (0.005, 0.02, 0.1)  # q
CORRELATIONS = (0.0, 0.3)
SKEWS = (0.0, 0.25, 0.5, 1.0)  # 0 stands for normal inflow, the others for lognormal
RANDOM = np.random.default_rng(1)


def river(skew: float, correlation: float) -> sry.AnnualInflow:
    if skew == 0:
        return sry.AnnualInflow(1.0, 0.2, correlation=correlation)
    variation = 2 * np.sinh(np.arcsinh(skew / 2) / 3)  # solves skew = 3 Cv + Cv³
    return sry.AnnualInflow(1.0, variation, correlation=correlation, distribution="lognormal")


def experiment(inflow: sry.AnnualInflow, index: float, failure: float, years: int) -> dict:
    """Size a reservoir for a failure probability, then operate it."""
    demand = inflow.mean - index * inflow.deviation
    storage = sry.steady_state_storage(inflow, demand, reliability=1 - failure)
    seen = sry.simulate(inflow, demand, storage, years=years, seed=RANDOM)
    theory = sry.TwoStateModel(failure, sry.recovery_probability(inflow, demand))
    if inflow.distribution == "normal":
        with warnings.catch_warnings(action="ignore"):  # m = 0.2 is here to show the limit
            by_paper = sry.vogel_storage(inflow, demand, reliability=1 - failure)
    else:
        capacities = sry.sample_capacities(inflow, demand, years=50, seed=RANDOM)
        by_paper = np.quantile(capacities, theory.no_failure_probability(50))
    return {
        "q simulated": seen.failure_probability,
        "E[L] paper": theory.mean_failure_length,
        "E[L] Eq. 12": 1 / sry.recovery_probability(inflow, demand, exact=False),
        "E[L] simulated": seen.mean_failure_length,
        "Cv[L] paper": theory.failure_length_variation,
        "Cv[L] simulated": seen.failure_length_variation,
        "K paper": by_paper / inflow.deviation,
        "K solved": storage / inflow.deviation,
    }


def draw(results: pd.DataFrame, name: str, label: str, lines: dict[str, str], dots: str) -> None:
    """A panel for each river: theory as lines, simulation as dots, a colour for each m."""
    panels = style.panels(2, 4, height=6, width=11, sharex=True, sharey=True)
    for ax, ((correlation, skew), cases) in zip(
        panels, results.groupby(["rho", "skew"]), strict=True
    ):
        for colour, (_, rows) in zip(style.PALETTE, cases.groupby("m"), strict=False):
            for column, dash in lines.items():
                ax.plot(rows["q"], rows[column], color=colour, linestyle=dash, linewidth=1.2)
            ax.plot(rows["q simulated"], rows[dots], "o", color=colour, markersize=4)
        kind = f"Lognormal, skew {skew:g}" if skew else "Normal"
        ax.set_title(f"{kind}, ρ = {correlation:g}", fontsize=10)
        ax.set_xscale("log")
        ax.set_xticks(FAILURE_PROBABILITIES, [f"{each:g}" for each in FAILURE_PROBABILITIES])
    keys = [
        Line2D([], [], color=colour, linewidth=5, label=f"m = {index:g}")
        for index, colour in zip(INDICES, style.PALETTE, strict=False)
    ]
    keys += [Line2D([], [], color=style.INK, ls=dash, label=key) for key, dash in lines.items()]
    keys.append(Line2D([], [], color=style.INK, marker="o", ls="", label="simulated"))
    figure = panels[0].figure.figure
    figure.legend(handles=keys, loc="outside upper center", ncols=len(keys), frameon=False)
    figure.supxlabel("Failure probability q", fontsize=10)
    figure.supylabel(label, fontsize=10)
    Path(name).write_bytes(style.png(figure))
    print(f"Figure: {name}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=int, default=2_000_000, help="the paper uses 100000000")
    years = parser.parse_args().years
    cases = itertools.product(CORRELATIONS, SKEWS, INDICES, FAILURE_PROBABILITIES)
    results = pd.DataFrame(
        {"rho": correlation, "skew": skew, "m": index, "q": failure}
        | experiment(river(skew, correlation), index, failure, years)
        for correlation, skew, index, failure in cases
    )
    shown = results[results["skew"].isin([0, 1]) & (results["q"] == 0.02)].drop(columns="q")
    print(f"Reservoirs of K = S / sigma, solved for q = 0.02 and run for {years:,} years")
    print(shown.to_string(index=False, float_format="{:.4g}".format))
    print("\nThe paper's formulas relative to simulation and the direct solution, over all cases")
    for paper, ours in (("E[L]", "simulated"), ("Cv[L]", "simulated"), ("K", "solved")):
        errors = results[f"{paper} paper"] / results[f"{paper} {ours}"] - 1
        for correlation, error in errors.groupby(results["rho"]):
            print(f"  {paper:5} rho = {correlation:<3g}: {error.min():+.1%} to {error.max():+.1%}")

    lengths = {"E[L] paper": "-", "E[L] Eq. 12": "--"}
    draw(results, "vogel_length.png", "Mean length of a failure (years)", lengths, "E[L] simulated")
    spreads = {"Cv[L] paper": "-"}
    draw(results, "vogel_variation.png", "Cv of a failure's length", spreads, "Cv[L] simulated")
    storages = {"K solved": "-", "K paper": "--"}
    draw(results, "vogel_storage.png", "Storage ratio S / σ", storages, "K solved")


if __name__ == "__main__":
    main()
