import contextlib
import gc
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scenarios.cli import output
from scenarios.cli.ensemble_options import (
    Scheduler,
    Workers,
    carry_out,
    default_folder,
    print_study,
)
from scenarios.cli.output import JsonFlag
from scenarios.cli.scenario_options import Plugins, ScenarioName, Seed, Years, load_scenario

if TYPE_CHECKING:
    from scenarios.runs import Run
    from scenarios.scenario import Scenario
    from twin import State

PANEL = "Simulate a dam"

Until = Annotated[
    str | None, typer.Option(metavar="DATE", help="Stop as this date begins, as in 2030-01-01.")
]
Resume = Annotated[
    Path | None,
    typer.Option(
        metavar="STATE",
        help="Go on from an observed state (.toml), a saved one or a saved run's folder, by "
        "default with its seed. --years then counts from there.",
    ),
]
NoHazards = Annotated[bool, typer.Option("--no-hazards", help="Spare the dam all hazards.")]
Replicates = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="Run an ensemble of N, and give means with intervals."),
]
Replicate = Annotated[
    int | None,
    typer.Option(
        min=0, metavar="K", help="Run replicate K of an ensemble in full; 0 is the first."
    ),
]
SummaryOnly = Annotated[
    bool, typer.Option("--summary-only", help="Keep monthly figures instead of every step.")
]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Where to save the run. By default, a folder under runs/."),
]


@contextlib.contextmanager
def _collecting_seldom() -> Iterator[None]:
    """At Python's default, a sixth of a run's time goes in searching new imports for garbage."""
    usual = gc.get_threshold()
    gc.set_threshold(200_000)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@_collecting_seldom()
def command(
    scenario: ScenarioName,
    seed: Seed = None,
    years: Years = None,
    until: Until = None,
    resume: Resume = None,
    no_hazards: NoHazards = False,
    replicates: Replicates = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    replicate: Replicate = None,
    summary_only: SummaryOnly = False,
    plugins: Plugins = None,
    out: Out = None,
    as_json: JsonFlag = False,
) -> None:
    """Simulate a dam through its hazards and repairs, and write a report."""
    from scenarios.errors import InputError
    from scenarios.files import check_folder
    from scenarios.runs import load_state
    from scenarios.runs.period import over_period
    from scenarios.runs.saved import FILES

    if replicates is not None and replicate is not None:
        raise InputError("Give either --replicates, for an ensemble, or --replicate, for one run.")
    if replicates is None and scheduler is not None:
        raise InputError("--scheduler runs an ensemble. Give its size too, with --replicates N.")
    if out is not None:
        if resume and resume.resolve() in (out.resolve(), out.resolve() / "state.json"):
            raise InputError(
                f"--out {out} holds the run that --resume goes on from, which would be lost. "
                "Choose another folder."
            )
        check_folder(out, () if replicates else FILES)
    dam = load_scenario(scenario, plugins, years if resume is None else None)
    state = None if resume is None else load_state(resume, dam)
    dam = over_period(dam, state, until, years)
    if no_hazards:
        dam = dam.without_hazards()

    if replicates:
        _run_ensemble(dam, replicates, seed, state, workers, scheduler, out, as_json)
        return
    run = dam.run(seed=seed, replicate=replicate, state=state, series=not summary_only)
    if summary_only:
        gc.collect()  # the processes refer to each other, and over millennia their log is large
    for warning in run.warnings:
        output.warn(warning)
    folder = _save(run, out)
    (_print_json if as_json else _print_summary)(run, folder)


def _run_ensemble(
    dam: "Scenario",
    replicates: int,
    seed: int | None,
    state: "State | None",
    workers: int | None,
    scheduler: str | None,
    out: Path | None,
    as_json: bool,
) -> None:
    from scenarios.reports.ensembles import findings, tables
    from scenarios.studies.ensembles.ensemble import Ensemble

    folder = out or default_folder(dam, "ensemble", seed, replicates, state)
    found = carry_out(
        lambda how: dam.ensemble(replicates, seed=seed, state=state, **how),
        Ensemble,
        folder,
        workers,
        scheduler,
    )
    shown = {findings.subtitle(dam, found): tables.means(found)}
    print_study(found, folder, as_json, findings.of_ensemble(found), shown)


def _save(run: "Run", out: Path | None) -> Path:
    from scenarios.runs.folders import free_folder, holds

    if out is None:
        with free_folder(run.name, holds(run)) as folder:
            return run.save(folder)
    replaces = (out / "report.html").exists() and not holds(run)(out)
    run.save(out)
    if replaces:
        output.warn(f"This run has replaced the earlier one in {out}.")
    return out


def _print_json(run: "Run", folder: Path) -> None:
    from scenarios.runs.answer import totals
    from twin.timeline import iso

    output.print_json(
        {
            "name": run.name,
            "start": iso(run.timeline.start),
            "end": iso(run.timeline.end),
            "seed": run.summary.seed,
            "replicate": run.summary.replicate,
            **totals(run.summary, run.timeline),
            "notes": run.notes,
            "warnings": run.warnings,
            "folder": folder.resolve(),
            "report": folder.resolve() / "report.html",
        }
    )


def _print_summary(run: "Run", folder: Path) -> None:
    from scenarios.reports.run import findings as words

    def say(sentence: str, marker: str = "") -> None:
        text = "".join(letter if letter.isprintable() else " " for letter in sentence)
        print(textwrap.fill(text, 96, initial_indent=marker, subsequent_indent=" " * len(marker)))

    say(f"{run.name}: {words.period(run)}")
    print()
    for finding in words.findings(run):
        say(finding, "- ")
    print()
    for note in (*run.notes, *words.caveats(run)):
        say(note, "Note: ")
    print(f"Report: {folder.resolve() / 'report.html'}")
