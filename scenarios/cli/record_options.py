"""The one way for a command to take a record: FILE, and the options that say how to read it.

    @takes_record
    def command(source: RecordSource, as_json: JsonFlag = False) -> None:
        record = source.read()

The command's first parameter becomes FILE and the options below. If it is annotated
``RecordSource | None``, FILE may be left out.
"""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from scenarios.cli import output
from scenarios.errors import InputError

if TYPE_CHECKING:
    from scenarios.records import Record

_FILE = typer.Argument(
    metavar="FILE", help="A record (text, spreadsheet or Parquet) or the folder of a saved run."
)
_REPEATABLE = ("missing", "where")
_OPTIONS = {
    "column": ("NAME", "The column of values, by name or by number from 1."),
    "unit": ("UNIT", "Its unit: a flow such as m3/s, or a volume per period such as hm3."),
    "missing": ("TEXT", "One more marker of a missing value. May be repeated."),
    "fill": ("RULE", "Fill gaps: linear, previous, seasonal or zero."),
    "start": ("DATE", "The first year, month or day to use, such as 1990-10."),
    "end": ("DATE", "The last year, month or day to use."),
    "where": ("NAME=TEXT", "Use only such rows, as in station=123. May be repeated."),
    "duplicates": ("RULE", "Where a date has several values: first, last or mean."),
    "sheet": ("NAME", "The sheet of a workbook."),
    "date_column": ("NAME", "The column of dates, by name or by number from 1."),
    "date_order": ("ORDER", "How to read 01/02/03: dmy, mdy or ymd."),
    "timezone": ("ZONE", "The zone of local times, such as Europe/Belgrade."),
    "decimal": ("MARK", "The decimal mark: point or comma."),
    "encoding": ("NAME", "The text encoding, such as cp1250."),
}


@dataclass(frozen=True)
class RecordSource:
    """A file and the keywords of `read_record` that the user gave for it."""

    path: Path
    options: dict[str, Any]

    def read(self, **overrides: Any) -> "Record":
        """Read the record and warn of its notes. `overrides` replace the user's options."""
        from scenarios.records import read_record

        record = read_record(self.path, **(self.options | overrides))
        for note in record.notes:
            output.warn(f"{record.source}: {note}")
        return record


def takes_record(command: Callable[..., None]) -> Callable[..., None]:
    """Replace the first parameter of `command` by FILE and the record options."""
    first, *own = inspect.signature(command, eval_str=True).parameters.values()

    @functools.wraps(command)
    def with_options(**given: Any) -> None:
        path = given.pop("file")
        options = {name: value for name in _OPTIONS if (value := given.pop(name))}
        if "where" in options:
            options["where"] = dict(map(_condition, options["where"]))
        if path is None and options:
            raise InputError(f"--{next(iter(options)).replace('_', '-')} needs a FILE to apply to.")
        command(None if path is None else RecordSource(path, options), **given)

    keyword = inspect.Parameter.KEYWORD_ONLY
    file = inspect.Parameter("file", keyword, annotation=Annotated[Path, _FILE])
    if first.annotation is not RecordSource:
        file = file.replace(annotation=Annotated[Path | None, _FILE], default=None)
    parameters = [file, *(parameter.replace(kind=keyword) for parameter in own)]
    for name, (metavar, text) in _OPTIONS.items():
        flag = f"--{name.replace('_', '-')}"
        option = typer.Option(flag, metavar=metavar, help=text, rich_help_panel="Reading FILE")
        kind = list[str] | None if name in _REPEATABLE else str | None
        annotation = Annotated[kind, option]  # type: ignore[valid-type]
        parameters.append(inspect.Parameter(name, keyword, annotation=annotation, default=None))
    with_options.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_options.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_options


def _condition(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--where {text!r} lacks a value. Write it like --where station=123.")
    return name, value
