"""A saved run's manifest: what was run, by which version, and what its files must hold."""

from dataclasses import fields
from importlib import metadata
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, PlainValidator

from scenarios.runs.documents import Number, Time, read_document
from scenarios.runs.run import Run
from scenarios.runs.states import build_state, describe_state
from scenarios.schema.toml import located
from scenarios.schema.values import Entry, parse
from subsystems.problems import DescriptionError
from twin import Summary
from twin.timeline import iso

KIND, FORMAT = "damtwin run", 1
MANIFEST = "manifest.json"
REMEDY = "Restore the folder from a copy, or run the scenario again."


class _Totals(Entry):
    performance: dict[str, Number]
    criteria: dict[str, dict[str, Number]]
    storage_m3: dict[str, dict[str, Number]]
    inflow_m3: dict[str, Number]
    volume_m3: dict[str, Number]
    shortfall_m3: dict[str, Number]
    energy_gwh: Number
    operating_hours: dict[str, Number]
    episodes: dict[str, int]
    hazards: dict[str, int]
    failures: dict[str, int]
    damage_potential: dict[str, Number]
    balance_error: Number


class Manifest(Entry):
    kind: str
    format: int
    damtwin_version: str
    name: str
    seed: int = Field(ge=0)
    replicate: int = Field(ge=0)
    start: Time
    end: Time
    step_s: int
    origin: Time
    summary_only: bool
    notes: list[str]
    warnings: list[str]
    inputs: dict[str, str]
    columns: list[str]
    summary: _Totals
    initial_state: Annotated[Any, PlainValidator(build_state)] | None
    scenario: dict[str, Any]
    files: dict[str, str]


def describe_run(run: Run) -> dict[str, Any]:
    """All of the manifest but `files`, the SHA-256 of each file that is read back."""
    timeline, summary = run.timeline, run.summary
    totals = (item.name for item in fields(Summary) if item.name in _Totals.model_fields)
    return {
        "kind": KIND,
        "format": FORMAT,
        "damtwin_version": metadata.version("damtwin"),
        "name": run.name,
        "seed": summary.seed,
        "replicate": summary.replicate,
        "start": iso(timeline.start),
        "end": iso(timeline.end),
        "step_s": timeline.step,
        "origin": iso(timeline.origin),
        "summary_only": run.series.empty,
        "notes": list(run.notes),
        "warnings": list(run.warnings),
        "inputs": run.inputs,
        "columns": list(run.series.columns),
        "summary": {name: getattr(summary, name) for name in totals},
        "initial_state": None if run.initial_state is None else describe_state(run.initial_state),
        "scenario": run.resolved,
    }


def read_manifest(folder: Path) -> Manifest:
    file = folder / MANIFEST
    try:
        return parse(Manifest, read_document(file, kind=KIND, newest=FORMAT, remedy=REMEDY))
    except DescriptionError as error:
        first = DescriptionError(
            (place, f"{cause} {REMEDY}") for place, cause in error.problems[:1]
        )
        raise located(first, f"{file} is damaged") from None
