"""Writing files so that a failure loses nothing, and tables that a spreadsheet opens safely."""

from __future__ import annotations

import contextlib
import json
import numbers
import os
import re
import secrets
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path, PureWindowsPath
from typing import TYPE_CHECKING, Any

from scenarios.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["check_folder", "recover_folder", "write_csv", "write_file", "writing", "writing_folder"]

_OURS = ".damtwin-files"  # the names that the last write put in a folder
_EARLIER = ".damtwin-earlier"  # the files being replaced, until the new ones are all in place
_ADDED = ".damtwin-added"  # inside _EARLIER; while it exists, the replacement is unfinished
_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@＝＋－＠]")


@contextlib.contextmanager
def writing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path, which replaces `path` in one step if the block ends well."""
    target = Path(os.path.realpath(path))
    with _explained(path):
        if target.is_dir():
            raise InputError(f"{path}: this is a folder. Give the name of a file.")
        if target.exists() and not target.is_file():
            raise InputError(f"{path}: this is a device or a pipe. Give the name of a file.")
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".damtwin-{secrets.token_hex(4)}{target.suffix}")
        try:
            yield draft
            _flush(draft)
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            with contextlib.suppress(OSError):
                draft.unlink()


def write_file(path: str | os.PathLike[str], content: str | bytes) -> Path:
    """Write all of `content` (text as UTF-8), or leave `path` as it was."""
    with writing(path) as draft:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
    return Path(path)


def write_csv(path: str | os.PathLike[str], table: pd.DataFrame, *, index: bool = False) -> Path:
    """Write `table` for a spreadsheet, or leave `path` as it was.

    Text that would be taken for a formula gets a leading apostrophe, in cells, headers and the
    index alike. Numbers keep their sign and full precision. The byte-order mark tells Excel
    that the file is UTF-8.
    """
    safe = table.copy(deep=False)
    for position, dtype in enumerate(table.dtypes):
        if dtype.kind not in "biufM":
            safe.isetitem(position, table.iloc[:, position].astype(object).map(_inert).array)
    safe.columns = _inert_labels(table.columns)
    if index:
        safe.index = _inert_labels(table.index)
    with writing(path) as draft, draft.open("w", encoding="utf-8-sig", newline="") as file:
        safe.to_csv(file, index=index, lineterminator="\r\n")
    return Path(path)


@contextlib.contextmanager
def writing_folder(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield an empty folder, whose files replace those last written to `path`: all or none.

    Files that anyone else put in `path` are never moved, replaced or deleted. The folder itself
    stays where it is, so it may be the working directory, a link or a mount point. If the
    process is killed during the renames at the end, `recover_folder` undoes them. A folder
    takes one writer at a time.
    """
    folder = Path(path)
    with _explained(path):
        check_folder(folder, ())
        created = not folder.exists()
        draft = folder / f".damtwin-{secrets.token_hex(4)}"
        draft.mkdir(parents=True)
        try:
            yield draft
            _exchange(folder, draft)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
            if created:
                with contextlib.suppress(OSError):
                    folder.rmdir()  # only succeeds if nothing was written


def check_folder(path: str | os.PathLike[str], names: Iterable[str]) -> None:
    """Refuse a folder in which `names` would replace someone's files. Call it before long work."""
    folder = Path(path)
    with _explained(path):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{path}: this is a file. Give the name of a folder.")
        recover_folder(folder)
        ours = _read_names(folder / _OURS)
        for name in names:
            there = folder / name
            if there.is_dir() or (name not in ours and os.path.lexists(there)):
                raise InputError(
                    f"{there}: this exists and damtwin did not write it, so it is left alone. "
                    "Move it away or choose another folder."
                )


def recover_folder(path: str | os.PathLike[str]) -> None:
    """Undo a `writing_folder` that was killed half-way, if any. Call it before reading."""
    folder = Path(path)
    earlier = folder / _EARLIER
    if not earlier.is_dir():
        return
    if (journal := earlier / _ADDED).exists():
        with _explained(path):
            for name in _read_names(journal):
                (folder / name).unlink(missing_ok=True)
            for name in _files_in(earlier):
                if name != _ADDED:
                    _move(earlier / name, folder / name)
            journal.unlink()
    shutil.rmtree(earlier, ignore_errors=True)


def _exchange(folder: Path, draft: Path) -> None:
    names = _files_in(draft)
    check_folder(folder, names)
    for name in names:
        _flush(draft / name)
    write_file(draft / _OURS, json.dumps(names))
    new = [*names, _OURS]
    old = [name for name in (*_read_names(folder / _OURS), _OURS) if (folder / name).is_file()]
    earlier = folder / _EARLIER
    try:
        write_file(earlier / _ADDED, json.dumps(sorted(set(new) - set(old))))
        # Every old file leaves before a new one arrives, so the two are never seen mixed.
        for name in old:
            _move(folder / name, earlier / name)
        for name in new:
            _move(draft / name, folder / name)
        (earlier / _ADDED).unlink()
    finally:
        recover_folder(folder)


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)


def _files_in(folder: Path) -> list[str]:
    files = (file for file in folder.rglob("*") if not file.is_dir())
    return sorted(file.relative_to(folder).as_posix() for file in files)


def _read_names(listing: Path) -> list[str]:
    """The names in `listing`. One that is damaged, or points out of its folder, claims nothing."""
    try:
        names = json.loads(listing.read_bytes())
        paths = [PureWindowsPath(name) for name in names]  # knows both kinds of slash
    except (FileNotFoundError, TypeError, ValueError):
        return []
    if not isinstance(names, list) or any(path.anchor or ".." in path.parts for path in paths):
        return []
    return names


def _flush(file: Path) -> None:
    with file.open("rb+") as handle:  # Windows only flushes a file that is open for writing
        os.fsync(handle.fileno())


@contextlib.contextmanager
def _explained(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror or error}). Close any program that has "
            "it open, check the permissions and the free space, or choose another place."
        ) from error


def _inert(value: Any) -> Any:
    if isinstance(value, numbers.Number) or not _FORMULA.match(str(value)):
        return value
    return f"'{value}"


def _inert_labels(labels: pd.Index[Any]) -> pd.Index[Any]:
    import pandas as pd

    if labels.nlevels > 1:
        levels = [_inert_labels(labels.get_level_values(n)) for n in range(labels.nlevels)]
        return pd.MultiIndex.from_arrays(levels)
    if labels.dtype.kind not in "biufM":
        labels = pd.Index(map(_inert, labels), dtype=object, name=labels.name, tupleize_cols=False)
    return labels.rename(_inert(labels.name))
