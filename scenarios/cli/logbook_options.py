"""The way for a command to take a logbook: FILE, its columns, and the options of any record."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from scenarios.cli.destinations import check_distinct
from scenarios.cli.record_options import RecordSource, takes_record

if TYPE_CHECKING:
    from scenarios.studies.following.logbook import Logbook

Report = Annotated[Path | None, typer.Option(metavar="HTML", help="Write a page with figures.")]

_OPTIONS: dict[str, tuple[Any, str, str]] = {
    "storage": (str, "NAME", "The column of storage. Each column is by default found by heading."),
    "inflow": (list[str], "NAME", "A column of inflow. May be repeated, to add them up."),
    "outflow": (list[str], "NAME", "A column of release or spill. May be repeated."),
    "evaporation": (str, "NAME", "The column of evaporation, or none."),
    "unit": (str, "UNIT", "The unit of the flows: a rate such as cfs, or a volume per period."),
    "storage_unit": (str, "UNIT", "The unit of storage, such as hm3."),
    "evaporation_unit": (str, "UNIT", "The unit of evaporation, if it is not that of the flows."),
    "storage_at": (str, "WHEN", "When in a row's period its storage is read: start or end."),
    "curve": (Path, "FILE", "A table of level, storage and area, for levels and depths."),
}


@dataclass(frozen=True)
class LogbookSource:
    """A file and the keywords of `read_logbook` that the user gave for it."""

    path: Path
    options: dict[str, Any]

    def read(self, *, needs_outflow: bool = True, **outputs: Path | None) -> "Logbook":
        """Read it, once it is sure that none of the `outputs` would replace an input."""
        from scenarios.studies.following.logbook import read_logbook

        for source in (self.path, self.options.get("curve")):
            check_distinct(source, **outputs)
        return read_logbook(self.path, needs_outflow=needs_outflow, **self.options)


def takes_logbook(command: Callable[..., None]) -> Callable[..., None]:
    """Replace the first parameter of `command`, a `LogbookSource`, by FILE and the options."""
    first, *own = inspect.signature(command, eval_str=True).parameters.values()

    def with_record(source: RecordSource, **given: Any) -> None:
        command(LogbookSource(source.path, source.options | given.pop("columns")), **given)

    with_record.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [first.replace(annotation=RecordSource), *own]
    )
    inner = takes_record(with_record)

    @functools.wraps(command)
    def with_options(**given: Any) -> None:
        columns = {name: value for name in _OPTIONS if (value := given.pop(name))}
        inner(columns=columns, column=None, unit=None, **given)

    shared = inspect.signature(inner).parameters.values()
    parameters = [each for each in shared if each.name not in ("column", "unit")]
    for position, (name, (kind, metavar, text)) in enumerate(_OPTIONS.items(), len(own) + 1):
        flag = f"--{name.replace('_', '-')}"
        option = typer.Option(flag, metavar=metavar, help=text, rich_help_panel="Columns of FILE")
        annotation = Annotated[kind | None, option]  # type: ignore[valid-type]
        keyword = inspect.Parameter.KEYWORD_ONLY
        parameters.insert(
            position, inspect.Parameter(name, keyword, annotation=annotation, default=None)
        )
    with_options.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_options.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_options
