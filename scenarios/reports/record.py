"""A record as a figure, with its gaps marked, and as a page."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from scenarios.errors import InputError
from scenarios.files import write_file
from scenarios.records import Record
from scenarios.records.summary import describe, summarise
from scenarios.reports import style
from scenarios.reports.page import Page

__all__ = ["plot_record", "write_plot"]


def plot_record(record: Record, ax: Axes | None = None) -> Axes:
    """The values against time. A band marks each gap, however short."""
    ax = style.axes(ax)
    style.plot_series(ax, record.series, label=record.column or "value", color=style.BLUE)
    missing = np.isnan(record.values)
    if missing.any():
        bounds = np.flatnonzero(np.diff(missing, prepend=False, append=False))
        begins, ends = np.reshape(style.days(pd.DatetimeIndex(record.edges[bounds])), (-1, 2)).T
        ax.broken_barh(
            list(zip(begins, ends - begins, strict=True)),
            (0, 1),
            transform=ax.get_xaxis_transform(),
            color=style.ORANGE,
            alpha=0.45,
            linewidth=0.8,
            zorder=1,
            label=f"missing ({missing.sum():,})",
        )
    ax.set_ylabel(style.literal(record.unit or "unit not stated"))
    style.legend(ax)
    return ax


def write_plot(record: Record, path: Path) -> None:
    """Write the figure as a PNG image, or as an HTML page that also says how the file was read."""
    suffix = path.suffix.lower()
    if suffix not in (".png", ".html", ".htm"):
        raise InputError(f"{path}: a plot is a .png image or an .html page. Change the ending.")
    figure = plot_record(record).figure
    assert isinstance(figure, Figure)
    if suffix == ".png":
        write_file(path, style.png(figure))
        return
    page = Page(Path(record.source).name, subtitle="How this record was read")
    page.section("The record")
    page.figure(figure, alt=f"{record.column} against time, with its gaps marked")
    page.bullets(f"{label}: {text}" for label, text in describe(summarise(record)))
    for note in record.notes:
        page.note(note)
    page.write(path)
