"""Reading a TOML file, and pointing at its lines."""

import re
import tomllib
from pathlib import Path
from typing import Any

from scenarios.errors import InputError
from scenarios.records import read_text
from subsystems.problems import DescriptionError, Place

MOST_BYTES = 20 * 10**6
_KEY = r"""(?:[\w-]+|"(?:[^"\\]|\\.)*"|'[^']*')"""
_STATEMENT = re.compile(rf"\s*(\[+)?\s*({_KEY}(?:\s*\.\s*{_KEY})*)\s*(?(1)\]|=)")


def read_toml(path: Path) -> tuple[dict[str, Any], str]:
    """A file's tables and its text, in whatever encoding an editor saved it."""
    if path.is_file() and path.stat().st_size > MOST_BYTES:
        raise InputError(
            f"{path} is over {MOST_BYTES // 10**6} MB. Keep long series in files of their own."
        )
    text = re.sub(r"\r\n?", "\n", read_text(path))
    try:
        return tomllib.loads(text), text
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        number = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1].strip() if number else ""
        raise InputError(
            f"{path} is not valid TOML: {error}.\n  {line[:200]}\n{_remedy(line)}"
        ) from None


def _remedy(line: str) -> str:
    if re.search("[“”„‘’]", line):
        return 'Replace the curly quotes by straight ones (").'
    if "\\" in line:
        return "In a path, write / instead of a backslash."
    if "\N{NO-BREAK SPACE}" in line:
        return "Replace the no-break spaces by plain ones."
    return 'Text and quantities go in quotes, as in flow = "2 m3/s", and each key may stand once.'


def located(error: DescriptionError, source: str, text: str = "") -> InputError:
    """The same mistakes, each with its file and line."""
    lines = _lines(text)
    found = []
    for place, cause in error.problems:
        prefixes = (place[:length] for length in range(len(place), 0, -1))
        line = next((lines[prefix] for prefix in prefixes if prefix in lines), 0)
        where = f"{source}, line {line}" if line else source
        found.append((line, ": ".join(filter(None, (where, ".".join(place), cause)))))
    messages = [message for _, message in sorted(found, key=lambda item: item[0])]
    if len(messages) > 1:
        messages = [f"{len(messages)} mistakes were found.", *messages]
    return InputError("\n  ".join(messages))


def _lines(text: str) -> dict[Place, int]:
    lines: dict[Place, int] = {}
    table: Place = ()
    for number, line in enumerate(text.split("\n"), 1):
        if match := _STATEMENT.match(line):
            keys = tuple(key.strip("\"'") for key in re.findall(_KEY, match[2]))
            table, place = (keys, keys) if match[1] else (table, table + keys)
            for length in range(1, len(place) + 1):
                lines.setdefault(place[:length], number)
    return lines
