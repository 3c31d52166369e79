"""The storage for a demand, by each method, with what each means by reliability."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from analytics import capacity
from scenarios.errors import InputError
from scenarios.studies.sizing.reliability import Reliability
from scenarios.studies.sizing.site import Site, noting

_TRACES = 1000
_LONGEST_PLAN = 200
_MOST_NORMAL_CV = 0.5  # beyond it, over 2% of normally distributed years would be negative


@dataclass(frozen=True)
class Question:
    """A mean `demand` in m³ a year, and the settings of the methods that take any."""

    site: Site
    demand: float
    reliability: Reliability
    cycles: int = 2
    zones: int | None = None
    years: int = 50
    model: str | None = None

    def __post_init__(self) -> None:
        if not 1 <= self.years <= _LONGEST_PLAN:
            raise InputError(f"--years is {self.years}. Give a period of 1 to {_LONGEST_PLAN}.")

    @property
    def generator(self) -> str:
        """By default a model that keeps the annual statistics, which decide large storages."""
        return self.model or ("annual-lognormal" if self.site.step == "year" else "fragments")


@dataclass(frozen=True)
class Estimate:
    """One method's storage in m³, or None with the reason among its `warnings`."""

    storage: float | None
    meaning: str
    details: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class StorageStudy:
    """The answer is that of `method`. `with_failures` is there for a saved run only."""

    question: Question
    method: str
    storage: float
    estimates: dict[str, Estimate]
    interval: tuple[float, float] | None
    with_failures: Estimate | None
    warnings: tuple[str, ...]


def study_storage(question: Question, method: str | None = None) -> StorageStudy:
    """The storage by `method`, or else by behaviour analysis with every other method beside it."""
    site, reliability, chosen = question.site, question.reliability, method or "behaviour"
    if reliability.confidence is not None and chosen in ("gumbel", "vogel"):
        raise InputError(
            f"--confidence resamples the record, which --method {chosen} does not route. "
            "Use behaviour, sequent-peak or gould."
        )
    estimates = {chosen: _estimate(chosen, question, required=True)}
    if method is None:
        estimates |= {name: _estimate(name, question) for name in _METHODS if name != chosen}
    notes = list(site.cautions(reliability.share if chosen == "behaviour" else 1, reliability.by))
    if question.demand >= site.annual_inflow * (1 - 1e-9) and estimates[chosen].storage:
        notes.append(
            "The demand takes the whole mean inflow, so the storage needed depends heavily on the "
            "length of the record."
        )
    if method == "sequent-peak" and reliability.share < 1:
        notes.append(
            "The sequent peak allows no failure, so --reliability is not used. For a chance of no "
            "failure in a planning period, use --method gumbel."
        )
    solve = _METHODS[chosen][0]

    def storage_for(inflow: "pd.Series[float]") -> float:
        other = replace(site, periods=site.periods.assign(inflow=inflow))
        return solve(replace(question, site=other))[0]

    interval = reliability.interval(storage_for, site, notes, never_fails=chosen == "sequent-peak")
    storage = estimates[chosen].storage or 0.0
    with_failures = _with_failures(question) if site.outlet and chosen == "behaviour" else None
    if site.outlet and not with_failures:
        notes.append("Only behaviour analysis counts the run's equipment failures.")
    return StorageStudy(question, chosen, storage, estimates, interval, with_failures, tuple(notes))


def synthetic_years(question: Question, years: int) -> tuple[Any, Any, dict[str, Any]]:
    """Synthetic inflows by year and month, and one year's demands and losses to go with them."""
    from analytics.synthetic import fit

    site = question.site.in_months()
    trace = fit(question.generator, site.inflow).generate(years, seed=question.reliability.seed)
    flows = trace.flows.to_numpy().reshape(years, -1)

    def usual(column: str) -> Any:
        """The mean of each month, or of the year where the model generates years."""
        months = site.whole_years(column).mean(axis=0)
        return months.reshape(flows.shape[1], -1).sum(axis=1)

    lake = site.lake and replace(site.lake, depth=usual("depth"))
    demands = usual("weight") * question.demand / usual("seconds").sum()
    return flows, demands, {"evaporation": lake, "losses": usual("losses")}


def gumbel_design(question: Question) -> capacity.DesignCapacity:
    flows, demands, losses = synthetic_years(question, _TRACES * question.years)
    return capacity.design_capacity(
        flows.reshape(_TRACES, -1),
        demands,
        probability=question.reliability.share,
        cycles=1 if question.cycles == 1 else 2,
        **losses,
    )


Found = tuple[float, dict[str, Any]]


def _behaviour(question: Question, *, failures: bool = False) -> Found:
    site, reliability = question.site, question.reliability
    storage = capacity.required_storage(
        site.inflow,
        site.demands(question.demand),
        reliability=reliability.share,
        by=reliability.by,
        **site.operation(failures=failures),
    )
    return storage, {}


def _sequent_peak(question: Question) -> Found:
    site = question.site
    peak = capacity.sequent_peak(
        site.inflow,
        site.demands(question.demand),
        cycles=1 if question.cycles == 1 else 2,
        **site.losses(),
    )
    critical = None
    if peak.critical_periods:
        start, end = site.label(peak.critical_start), site.label(peak.critical_end)
        critical = {"start": start, "end": end, "periods": peak.critical_periods}
    return peak.storage, {"cycles": question.cycles, "critical_period": critical}


def _gumbel(question: Question) -> Found:
    _require_risk(question)
    details = {
        "years": question.years,
        "model": question.generator,
        "seed": question.reliability.seed,
    }
    design = gumbel_design(question)
    return design.storage, {"empirical_m3": design.empirical, "traces": _TRACES, **details}


def _gould(question: Question) -> Found:
    site = question.site.in_months()
    given = (site.inflow, site.demands(question.demand))
    options = {"zones": question.zones, **site.losses()}
    storage = capacity.gould_storage(*given, reliability=question.reliability.share, **options)
    chain = capacity.gould_matrix(*given, storage, **options)
    zones = len(chain.stationary)
    return storage, {"zones": zones, "start_month": chain.start_month, "years": chain.years}


def _vogel(question: Question) -> Found:
    from analytics import sry

    _require_risk(question)
    site, share = question.site, question.reliability.share
    inflow = sry.AnnualInflow.from_record(site.whole_years("inflow").sum(axis=1))
    year = site.whole_years("seconds").sum(axis=1).mean() / site.periods["seconds"].sum()
    demand = year * (site.demands(question.demand).sum() + site.periods["losses"].sum())
    index = sry.resilience_index(inflow, demand)
    details = {"resilience_index": index, "cv": inflow.variation, "correlation": inflow.correlation}
    if index > 1:
        warnings.warn(
            f"The resilience index is {index:.2f}. Above 1 a reservoir works within the year, "
            "which annual flows cannot show, so this storage is too small.",
            stacklevel=1,
        )
    if site.lake:
        warnings.warn("This method leaves evaporation out.", stacklevel=1)
    if inflow.variation > _MOST_NORMAL_CV:
        reason = f"An annual Cv of {inflow.variation:.2f} is too high for normal inflow"
        inflow = replace(inflow, distribution="lognormal")
    else:
        try:
            storage = sry.vogel_storage(inflow, demand, reliability=share, years=question.years)
        except ValueError as error:
            reason = str(error).split(". ")[0]
        else:
            return storage, {"solution": "regression", "distribution": "normal", **details}
    warnings.warn(
        f"{reason}. The steady state for {inflow.distribution} inflow is solved directly instead.",
        stacklevel=1,
    )
    storage = sry.steady_state_storage(inflow, demand, reliability=share)
    return storage, {"solution": "direct", "distribution": inflow.distribution, **details}


_METHODS: dict[str, tuple[Callable[[Question], Found], str]] = {
    "behaviour": (_behaviour, "{behaviour}"),
    "sequent-peak": (_sequent_peak, "no failure in the record, run {cycles}"),
    "gumbel": (_gumbel, "the chance of no failure in {years} years"),
    "gould": (_gould, "the long-run share of months without failure"),
    "vogel": (_vogel, "the long-run share of years without failure, from annual flows alone"),
}


def _require_risk(question: Question) -> None:
    if question.reliability.share == 1:
        raise InputError(
            "Random inflow has droughts of every size, so this method has no storage that never "
            "fails. Give --reliability below 1."
        )


def _estimate(method: str, question: Question, *, required: bool = False) -> Estimate:
    solve, meaning = _METHODS[method]
    meaning = meaning.format(
        behaviour=question.reliability.meaning(question.site),
        cycles="once" if question.cycles == 1 else "twice",
        years=question.years,
    )
    notes: list[str] = []
    try:
        with noting(notes):
            storage, details = solve(question)
    except ValueError as error:
        if required:
            raise InputError(f"{question.site.name}: {error}") from error
        return Estimate(None, meaning, warnings=(str(error),))
    return Estimate(storage, meaning, details, tuple(notes))


def _with_failures(question: Question) -> Estimate:
    meaning = question.reliability.meaning(question.site)
    try:
        return Estimate(_behaviour(question, failures=True)[0], meaning)
    except capacity.InfeasibleError as error:
        return Estimate(None, meaning, warnings=(str(error),))
