"""Opens a file of any supported format, and remembers the last few that it parsed."""

import hashlib
import os
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from scenarios.errors import InputError
from scenarios.records.files import delimited, parquet, text, workbook
from scenarios.records.layout.body import NoTableError, find_frame
from scenarios.records.layout.frame import Frame

_REMEMBERED = 3


class Opened(NamedTuple):
    frames: dict[str, Frame]  # by the name of their sheet
    sha256: str
    is_run: bool


_parsed: dict[tuple[object, ...], dict[str, Frame]] = {}


def open_tables(
    path: str | os.PathLike[str], *, dated: bool, sheet: str | None, encoding: str | None
) -> Opened:
    """The table of a file, or of each sheet that has one. `dated` asks for a time series."""
    file = Path(path)
    if is_run := file.is_dir():
        if not (file / "series.parquet").is_file():
            raise InputError(
                f"{file} is a folder without series.parquet. Name a file, or the folder of a "
                "saved run that kept its series."
            )
        file /= "series.parquet"
    text.check_size(
        file, parquet.MOST_BYTES if file.suffix.lower() == ".parquet" else text.MOST_BYTES
    )
    with file.open("rb") as stream:
        signature = stream.read(4)
        stream.seek(0)
        digest = hashlib.file_digest(stream, "sha256").hexdigest()
    if sheet is not None and signature not in workbook.SIGNATURES:
        raise InputError(f"{file} is not a workbook, so it has no sheets. Leave --sheet out.")
    key = (digest, str(file), file.resolve(), dated, sheet, encoding)
    frames = _parsed.pop(key, None) or _parse(file, signature, dated, sheet, encoding)
    _parsed[key] = frames
    for stale in list(_parsed)[:-_REMEMBERED]:
        _parsed.pop(stale, None)
    return Opened(frames, digest, is_run)


def _parse(
    file: Path, signature: bytes, dated: bool, sheet: str | None, encoding: str | None
) -> dict[str, Frame]:
    source = str(file)
    if signature == parquet.SIGNATURE:
        return {"": parquet.read_frame(file, source)}
    text.check_size(file, text.MOST_BYTES)
    if signature not in workbook.SIGNATURES:
        decoded, inferred = text.decode(file.read_bytes(), source, encoding)
        frame = find_frame(delimited.split_text(decoded, source), dated)
        if inferred and not dated:  # a record's numbers and dates do not depend on it
            frame = replace(frame, notes=(*frame.notes, text.code_page_note(inferred)))
        return {"": frame}
    frames = {}
    for each in workbook.read_sheets(file.read_bytes(), source, sheet):
        try:
            frames[each.name] = find_frame(each, dated)
        except NoTableError:
            continue
    if not frames:
        raise NoTableError(source)
    return frames
