"""From a scenario's tables to the arguments of a model, with every mistake found in one pass."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from hazards import Controller, Hazard
from scenarios.schema import FORMAT, sections, tables
from scenarios.schema.components import build_component, describe_component
from scenarios.schema.values import Context, parse
from subsystems import Subsystem
from subsystems.contract import declared
from subsystems.problems import DescriptionError, Place, mistake
from twin import Model, Recorded, Timeline
from twin.timeline import DAY, iso

M = TypeVar("M", bound=Model)
NAMED = ("components", "objectives", "subsystems", "hazards")


@dataclass
class _Findings:
    problems: list[tuple[Place, str]] = field(default_factory=list)
    rows: dict[Place, str] = field(default_factory=dict)  # entries that came from a table's row

    @contextlib.contextmanager
    def at(self, *place: str) -> Iterator[None]:
        """Note a mistake in the block, and go on."""
        try:
            yield
        except DescriptionError as error:
            self.problems += error.under(*place)
        except (ValueError, OSError) as error:
            self.problems.append((place, str(error)))

    def error(self) -> DescriptionError:
        return DescriptionError(
            (place, cause + (f" ({self.rows[place[:2]]})" if place[:2] in self.rows else ""))
            for place, cause in dict.fromkeys(self.problems)
        )


def build_model(document: Mapping[str, Any], context: Context, make: Callable[..., M]) -> M:
    """Call `make` with a model's arguments, `name`, `notes` and `inputs`."""
    _check_format(document)
    found = _Findings()
    given: dict[str, Any] = {}
    with found.at():
        heading = parse(sections.Heading, document)
        given = {"name": heading.name, "notes": heading.notes}
    raw = {
        key: dict(value) if isinstance(value := document.get(key), Mapping) else {}
        for key in (*NAMED, "run", "tables", "maintenance")
    }
    _add_rows(raw, context, found)

    if raw["run"] or "run" in document:
        with found.at("run"):
            run = parse(sections.RunEntry, raw["run"])
            given |= {"timeline": run.build(), "seed": run.seed}
    with found.at("maintenance"):
        given["maintenance"] = parse(sections.MaintenanceEntry, raw["maintenance"]).build()
    with found.at("controller"):
        given["controller"] = _controller(document.get("controller", {}))
    for section in NAMED:
        given[section] = {}
        for name, data in raw[section].items():
            with found.at(section, name):
                given[section][name] = _build(section, data, context)
    with found.at():
        _resample_together(given["components"])

    given["notes"] = tuple(dict.fromkeys([*given.get("notes", ()), *context.notes]))
    if not found.problems:
        with found.at():
            return make(**given, inputs=context.inputs)
    found.problems += _further_problems(given, raw)
    raise found.error()


def _check_format(document: Mapping[str, Any]) -> None:
    version = document.get("format")
    if version is None:
        raise mistake("format", f"is missing. Begin the file with format = {FORMAT}.")
    if version != FORMAT or isinstance(version, bool):
        cause = f"is {version!r}, and this damtwin reads format {FORMAT}."
        raise mistake("format", f"{cause} Correct it, or upgrade damtwin.")


def _add_rows(raw: dict[str, dict[str, Any]], context: Context, found: _Findings) -> None:
    files: dict[str, Any] = {}
    with found.at("tables"):
        files = parse(sections.Tables, raw["tables"]).model_dump(exclude_none=True)
    for section, file in files.items():
        with found.at("tables", section):
            for name, (place, row) in tables.entries(file, context).items():
                if name in raw[section]:
                    raise ValueError(f"{place}: {name!r} is in the scenario file too. Keep one.")
                raw[section][name], found.rows[section, name] = row, place


def _controller(data: Any) -> Controller:
    if isinstance(data, Controller):
        return data
    if hasattr(data, "rules"):
        return Controller.from_control_system(data)
    return Controller.from_data(data)


def _build(section: str, data: Any, context: Context) -> Any:
    if section == "subsystems":
        return data if isinstance(data, Subsystem) else parse(sections.SubsystemEntry, data).build()
    if section == "hazards":
        return data if isinstance(data, Hazard) else parse(sections.HazardEntry, data).build()
    return build_component(section, data, context)


def _resample_together(components: dict[str, Any]) -> None:
    """Let all resampled records draw from the years that they share, so that they draw alike."""
    records = {
        (name, key): value
        for name, component in components.items()
        for key in declared(type(component))
        if isinstance(value := getattr(component, key), Recorded) and value.random
    }
    if len(records) < 2:
        return
    shared = set.intersection(*(set(record.whole_years) for record in records.values()))
    if not shared or len({record.year_start for record in records.values()}) > 1:
        name, key = max(records)
        cause = "resampled records need one `year_start`, and whole years in common."
        raise DescriptionError(
            [(("components", name, key), f"{cause} Choose records that overlap.")]
        )
    for (name, key), record in records.items():
        limited = replace(record, years=tuple(sorted(shared)))
        components[name] = replace(components[name], **{key: limited})


def _further_problems(given: dict[str, Any], raw: dict[str, Any]) -> list[tuple[Place, str]]:
    """The mistakes between entries that do not merely follow from a broken entry.

    Each round leaves out the entries found wanting, which lets the model's later checks run.
    """
    parts = {section: dict(given[section]) for section in NAMED}
    timeline = given.get("timeline", Timeline(0, DAY, DAY))
    crews = {key: given[key] for key in ("maintenance",) if key in given}
    problems: list[tuple[Place, str]] = []
    while True:
        try:
            Model(timeline=timeline, **parts, **crews)
        except DescriptionError as error:
            absent = [
                f"there is no {section[:-1]} {name!r}."
                for section in NAMED
                for name in raw[section].keys() - parts[section].keys()
            ]
            absent += ["there is no water"] * (
                parts["components"].keys() != raw["components"].keys()
            )
            problems += [
                (place, cause)
                for place, cause in error.problems
                if not cause.startswith(tuple(absent))
                and ("timeline" in given or cause.startswith("there is no"))
            ]
            places = {place[:2] for place, _ in error.problems if place[0] in NAMED}
            if [parts[place[0]].pop(place[1], None) for place in places if len(place) == 2]:
                continue
        return problems


def describe_model(model: Model) -> dict[str, Any]:
    """The tables that give `model` again, in SI units and with no reference to any file."""
    timeline = model.timeline
    period = {"start": iso(timeline.start), "end": iso(timeline.end), "step": f"{timeline.step} s"}
    described: dict[str, Any] = {"run": {**period, "seed": model.seed}}
    for section in NAMED:
        describe: Any = describe_component if section in NAMED[:2] else sections.describe_entry
        items = sorted(getattr(model, section).items())
        described[section] = {name: describe(item) for name, item in items}
    described["controller"] = model.controller.to_data()
    described["maintenance"] = sections.describe_entry(model.maintenance)
    return described
