"""Runs a dam's loop in plain Python, for small runs and for steps that numba cannot compile."""

import array
import functools
from collections import namedtuple
from collections.abc import Callable
from typing import Any

from twin.water.source import BETWEEN_STEPS, Source

Loop = Callable[..., None]


@functools.cache
def table_type(columns: tuple[str, ...]) -> type:
    return namedtuple("Table", columns)


def plain_loop(source: Source) -> Loop:
    """The loop as a function of numpy arrays. It gives the compiled loop's results."""
    names: dict[str, Any] = {"save": _save, "rarely": bool, **BETWEEN_STEPS, **source.functions}
    names |= {name: table_type(columns) for name, columns in source.tables.items()}
    names |= {name: _loader(fields) for name, fields in source.records.items()}
    exec(compile(source.text, "<water loop>", "exec"), names)

    def advance(*arrays: Any) -> None:
        # A memoryview yields Python's own floats, which are much quicker than numpy's scalars.
        names["advance"](*(each.data for each in arrays))

    return advance


@functools.cache
def _loader(fields: tuple[str, ...]) -> Callable[[memoryview, int], Any]:
    kind = type("Record", (), {"__slots__": fields})

    def load(values: memoryview, offset: int) -> Any:
        record = kind()
        for name, value in zip(fields, values[offset : offset + len(fields)], strict=True):
            setattr(record, name, value)
        return record

    return load


def _save(values: memoryview, offset: int, record: Any) -> None:
    numbers = array.array("d", [getattr(record, name) for name in record.__slots__])
    values[offset : offset + len(numbers)] = numbers
