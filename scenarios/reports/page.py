"""One self-contained HTML page: the findings in words, then the evidence.

    page = Page("Mill Creek", subtitle="Ten years, hourly")
    page.finding("The town is supplied in full 97% of the time.")
    page.section("Storage")
    page.figure(plot_storage(series), alt="Storage by day", caption="The lake refills each May.")
    page.table(summary, caption="Volumes", formats={"Reliability": percent})
    page.write("mill_creek.html")

Everything given to a page is text, never markup.
"""

import base64
import functools
import math
import numbers
import os
import re
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from scenarios.errors import suggest
from scenarios.files import write_file
from scenarios.reports.style import png
from scenarios.reports.wording import MISSING, number

__all__ = ["Page"]

Format = str | Callable[[Any], str]

_WIDE_LETTER = re.compile("[mwA-Z%@\u0400-\U0010ffff]")


@dataclass(frozen=True)
class _Text:
    kind: str
    text: str


@dataclass(frozen=True)
class _Bullets:
    items: list[str]
    kind = "bullets"


@dataclass(frozen=True)
class _Image:
    source: str
    alt: str
    caption: str
    width: int
    kind = "figure"


@dataclass(frozen=True)
class _Column:
    heading: str
    cells: list[str]
    numeric: bool

    def wrapping(self, cell: str) -> str:
        """The cell's class: numbers and short cells never wrap, and long ones wrap anywhere."""
        if self.numeric:
            return "number"
        return "short" if len(cell) <= 16 else "medium" if len(cell) <= 30 else "long"

    @property
    def least_width(self) -> float:
        """About how narrow the column can be, in ems, with its padding."""
        unbroken = re.findall(r"[^\s_]*_?", self.heading)
        for cell in self.cells:
            unbroken += {"medium": cell.split(), "long": ["n" * 15]}.get(
                self.wrapping(cell), [cell]
            )
        widths = (0.66 * len(word) + 0.4 * len(_WIDE_LETTER.findall(word)) for word in unbroken)
        return 1.2 + max(widths)


@dataclass(frozen=True)
class _Table:
    columns: list[_Column]
    caption: str
    shown: int
    total: int
    kind = "table"


@dataclass(frozen=True)
class _Section:
    title: str
    blocks: list[_Text | _Bullets | _Image | _Table] = field(default_factory=list)


class Page:
    """A report, built from the top down. What comes before any section follows the findings."""

    def __init__(self, title: str, *, subtitle: str = "", findings: Iterable[str] = ()) -> None:
        self._title = title
        self._subtitle = subtitle
        self._findings = [findings] if isinstance(findings, str) else list(findings)
        self._sections = [_Section("")]

    def finding(self, text: str) -> None:
        """Add a sentence to the findings, which open the page whenever they are added."""
        self._findings.append(text)

    def section(self, title: str) -> None:
        self._sections.append(_Section(title))

    def paragraph(self, text: str) -> None:
        self._add(_Text("paragraph", text))

    def bullets(self, items: Iterable[str]) -> None:
        self._add(_Bullets(list(items)))

    def note(self, text: str) -> None:
        """Add something to bear in mind, such as an assumption."""
        self._add(_Text("note", text))

    def warning(self, text: str) -> None:
        """Add something that may make a result wrong."""
        self._add(_Text("warning", text))

    def figure(self, drawn: Axes | Figure, *, alt: str, caption: str = "") -> None:
        """Add a figure, or the figure that holds these axes. `alt` says what it shows."""
        if not alt.strip():
            raise ValueError("A figure needs alt text: say in a sentence what it shows.")
        figure = drawn.figure.figure if isinstance(drawn, Axes) else drawn
        source = base64.b64encode(png(figure)).decode()
        self._add(_Image(source, alt, caption, width=round(100 * figure.get_figwidth())))

    def table(
        self,
        table: pd.DataFrame,
        *,
        caption: str = "",
        formats: Mapping[Any, Format] | None = None,
        index: bool | None = None,
        max_rows: int = 500,
    ) -> None:
        """Add a table. One longer than `max_rows` is cut there, and says so.

        `formats` gives a column a function, a specification (".1%") or a template ("{:.1f} m").
        The index is shown, unless `index` says otherwise, if it has a name or is not integers.
        """
        formats = formats or {}
        for name in formats:
            if name not in table.columns and name not in table.index.names:
                remedy = suggest(str(name), map(str, table.columns))
                raise ValueError(f"There is a format for {name!r}, but no such column. {remedy}")
        if index is None:
            index = table.index.name is not None or table.index.dtype.kind not in "iu"
        top = table.head(max_rows)
        levels = [top.index.get_level_values(n) for n in range(top.index.nlevels if index else 0)]
        columns = [_column(level.name, level, formats.get(level.name)) for level in levels]
        columns += [_column(name, values, formats.get(name)) for name, values in top.items()]
        self._add(_Table(columns, caption, shown=len(top), total=len(table)))

    def html(self) -> str:
        return _template().render(
            title=self._title,
            subtitle=self._subtitle,
            findings=self._findings,
            opening=self._sections[0],
            sections=self._sections[1:],
            version=metadata.version("damtwin"),
        )

    def write(self, path: str | os.PathLike[str]) -> Path:
        """Save the page. If that fails, an earlier file at `path` is as it was."""
        # A file name that is not valid Unicode can reach the page, and must not cost the report.
        return write_file(path, self.html().encode(errors="replace"))

    def _add(self, block: _Text | _Bullets | _Image | _Table) -> None:
        self._sections[-1].blocks.append(block)


@functools.cache
def _template() -> jinja2.Template:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("scenarios.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    ).get_template("page.html")


def _column(name: Hashable, values: Iterable[Any], form: Format | None) -> _Column:
    cells = [None if pd.api.types.is_scalar(cell) and pd.isna(cell) else cell for cell in values]
    present = [cell for cell in cells if cell is not None]
    if form is None:
        form = _format_for(present)
    elif isinstance(form, str):
        form = (form if "{" in form else f"{{:{form}}}").format
    parts = name if isinstance(name, tuple) else () if name is None else (name,)
    return _Column(
        heading=" ".join(map(str, parts)),
        cells=[MISSING if cell is None else form(cell) for cell in cells],
        numeric=bool(present) and all(map(_is_number, present)),
    )


def _is_number(cell: Any) -> bool:
    return isinstance(cell, numbers.Real) and not isinstance(cell, bool)


def _format_for(cells: list[Any]) -> Callable[[Any], str]:
    """One format for a whole column, so that its decimal points and its dates line up."""
    if all(isinstance(cell, pd.Timestamp) for cell in cells):
        timed = any(cell.hour or cell.minute for cell in cells)
        return lambda t: (
            f"{t.year:04}-{t.month:02}-{t.day:02}"
            + (f" {t.hour:02}:{t.minute:02}" if timed else "")
        )
    if all(isinstance(cell, float | np.floating) for cell in cells):
        sizes = [abs(cell) for cell in cells if cell and math.isfinite(cell)]
        if sizes and max(sizes) >= 1e-3 and max(sizes) < min(1e15, 100 * min(sizes)):
            enough = max(0, 2 - math.floor(math.log10(math.sqrt(min(sizes) * max(sizes)))))
            exact = (n for n in range(enough) if all(round(size, n) == size for size in sizes))
            decimals = next(exact, enough)
            return lambda cell: f"{cell:z,.{decimals}f}" if math.isfinite(cell) else number(cell)
    return _cell


def _cell(cell: Any) -> str:
    if isinstance(cell, bool | np.bool_):
        return "yes" if cell else "no"
    if isinstance(cell, int | np.integer):
        return f"{cell:,}" if abs(int(cell)) >= 10_000 else str(cell)  # a year takes no comma
    if isinstance(cell, float | np.floating):
        return number(float(cell))
    if isinstance(cell, list | tuple):
        return ", ".join(map(_cell, cell))
    return str(cell)
