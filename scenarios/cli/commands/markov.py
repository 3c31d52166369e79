from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from scenarios.cli import output
from scenarios.cli.destinations import check_distinct
from scenarios.cli.record_options import RecordSource, takes_record
from scenarios.errors import InputError

if TYPE_CHECKING:
    from scenarios.studies.markov.fitting import Fit

PANEL = "Study a flow record"

_EXAMPLE = "quiebrajano"
_MOST_ROWS = 21
_INFLOW_OPTIONS = {"capacity", "release", "resolution", "spill_first", "year_start"}
_OPTIONS = {
    "moran": _INFLOW_OPTIONS,
    "lloyd": _INFLOW_OPTIONS | {"classes"},
    "traces": {"capacity", "dead_storage", "resolution", "year_start"},
    _EXAMPLE: {"capacity", "release", "spill_first"},
}


def _chain(text: str, metavar: str | None = "Q", **limits: Any) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="The chain", **limits)


def _measure(text: str, metavar: str = "Q", **limits: Any) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="The measures", **limits)


@takes_record
def command(
    source: RecordSource,
    capacity: Annotated[
        str | None, _chain('The most carried over, such as "32 hm3". A saved run has its own.')
    ] = None,
    release: Annotated[str | None, _chain('The release in a year, such as "10 hm3".')] = None,
    model: Annotated[
        Literal["moran", "lloyd", "traces"] | None,
        _chain(
            "Independent years of inflow (the default), correlated ones, or a chain estimated from "
            "storage (the default for a saved run without --release).",
            "moran|lloyd|traces",
        ),
    ] = None,
    reservoir: Annotated[
        str | None, _chain("Which reservoir, if a saved run has several.", "NAME")
    ] = None,
    resolution: Annotated[
        str | None,
        _chain("The step between levels. By default one release; for traces, a tenth."),
    ] = None,
    classes: Annotated[
        int | None, _chain("Lloyd's classes of inflow; 3 by default.", "N", min=2, max=200)
    ] = None,
    spill_first: Annotated[
        bool,
        typer.Option("--spill-first", help="Spill before releasing.", rich_help_panel="The chain"),
    ] = False,
    dead_storage: Annotated[str | None, _chain("For traces, the storage that is empty.")] = None,
    year_start: Annotated[
        int | None, _chain("The month in which a year begins; 1 by default.", "N", min=1, max=12)
    ] = None,
    start_storage: Annotated[str | None, _measure("Where curves begin; by default half.")] = None,
    years: Annotated[int, _measure("The length of the curves.", "N", min=1, max=1000)] = 25,
    safe_storage: Annotated[str | None, _measure("Add the chance of holding this much.")] = None,
    perfect: Annotated[
        list[str] | None,
        _measure('Perfect storages, as "10 hm3..20 hm3". May be repeated.', "Q..Q"),
    ] = None,
    failed: Annotated[
        list[str] | None, _measure("Failed storages; by default empty and full.", "Q..Q")
    ] = None,
    confidence: Annotated[float, _measure("The confidence of the intervals.", "P")] = 0.95,
    resamples: Annotated[
        int | None, _measure("Bootstrap refits; 200 by default, 0 for none.", "N", min=0)
    ] = None,
    seed: Annotated[int, _measure("Seed of the bootstrap.", "N", min=0)] = 0,
    report: Annotated[
        Path | None, typer.Option(metavar="HTML", help="Write a page with the plots.")
    ] = None,
    as_json: output.JsonFlag = False,
) -> None:
    """Fit a Markov chain of storage: years to empty, availability, resilience.

    FILE is a record of inflow or of storage, the folder of a saved run, or "quiebrajano" for the
    bundled example.
    """
    from scenarios.studies.markov import quiebrajano, summary
    from scenarios.studies.markov.fitting import volume_option
    from scenarios.studies.markov.study import ranges_option, study_chain

    def cubic_metres(option: str, text: str | None, **rules: bool) -> float | None:
        return None if text is None else volume_option(option, text, **rules)

    check_distinct(source.path, report=report)
    chain = {
        "capacity": cubic_metres("--capacity", capacity),
        "release": cubic_metres("--release", release, yearly=True),
        "resolution": cubic_metres("--resolution", resolution),
        "dead_storage": cubic_metres("--dead-storage", dead_storage, zero=True),
        "classes": classes,
        "spill_first": spill_first or None,
        "year_start": year_start,
        "reservoir": reservoir,
    }
    given = {name: value for name, value in chain.items() if value is not None}
    study = study_chain(
        _fit(source, model, given),
        start=cubic_metres("--start-storage", start_storage, zero=True),
        years=years,
        safe=cubic_metres("--safe-storage", safe_storage, zero=True),
        perfect=ranges_option("--perfect", perfect),
        failed=ranges_option("--failed", failed),
        confidence=confidence,
        resamples=resamples,
        seed=seed,
    )
    for warning in study.warnings:
        output.warn(warning)
    if report:
        from scenarios.reports.markov import markov_page

        markov_page(study).write(report)
    if as_json:
        output.print_json(summary.as_json(study) | ({"report": report} if report else {}))
        return

    print(f"{study.fit.name}: {summary.describe(study)}.", *study.fit.basis, "", sep="\n")
    print(*summary.findings(study), summary.resilience_note(study), sep="\n")
    levels = summary.levels_table(study)
    if (count := len(levels)) > _MOST_ROWS:
        levels = levels.iloc[[row * (count - 1) // (_MOST_ROWS - 1) for row in range(_MOST_ROWS)]]
        print(f"The second table shows {_MOST_ROWS} of {count:,} levels; --json gives them all.")
    tables = [summary.measures_table(study), levels]
    if _is_example(source) and not given:
        tables.append(quiebrajano.comparison())
    for table in tables:
        output.print_table(list(table.columns), table.to_numpy().tolist())
    if report:
        print(f"Report: {report}")


def _is_example(source: RecordSource) -> bool:
    return str(source.path).casefold() == _EXAMPLE and not source.path.exists()


def _fit(source: RecordSource, model: str | None, given: dict[str, Any]) -> "Fit":
    from scenarios.studies.markov import fitting, quiebrajano, storage

    if _is_example(source):
        if model not in (None, "moran") or source.options:
            raise InputError(
                "Only the frequencies of Quiebrajano's inflow are published, not a record. "
                "Leave out --model and the options that read a file."
            )
        _refuse_unused(given, _EXAMPLE, "the Quiebrajano example")
        return quiebrajano.fit(**given)

    is_run = source.path.is_dir() and "column" not in source.options
    reservoir = given.pop("reservoir", None)
    if reservoir is not None and not is_run:
        raise InputError("--reservoir applies only to a saved run without --column. Leave it out.")
    model = model or ("traces" if source.path.is_dir() and "release" not in given else "moran")
    _refuse_unused(given, model, f"--model {model}")
    if "capacity" not in given and not is_run:
        raise InputError('--capacity is missing. Give the most that is stored, such as "32 hm3".')
    if model != "traces":
        if "release" not in given:
            raise InputError(
                '--release is missing. Give the release in a year, such as "10 hm3", or use '
                "--model traces if FILE is a record of storage."
            )
        given.setdefault("classes", 3 if model == "lloyd" else 1)
    if is_run:
        from scenarios.studies.markov.simulated import fit_run

        return fit_run(source.path, source.options, reservoir=reservoir, **given)
    if model == "traces":
        return storage.fit_storage(source.read(), **given)
    return fitting.fit_inflow(source.read(), **given)


def _refuse_unused(given: dict[str, Any], model: str, name: str) -> None:
    if unused := sorted(set(given) - _OPTIONS[model]):
        raise InputError(f"--{unused[0].replace('_', '-')} does not apply to {name}. Leave it out.")
