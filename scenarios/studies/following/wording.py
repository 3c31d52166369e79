"""Text in and out: quantities from options, sentences for a terminal, and TOML to paste."""

import textwrap
from collections.abc import Iterable
from typing import Any

import numpy as np
import tomli_w

from scenarios import units
from scenarios.errors import InputError


def quantity(option: str, text: str | None, unit: str) -> float | None:
    try:
        return None if text is None else units.to_si(text, unit)
    except ValueError as error:
        raise InputError(f"{option}: {error}") from None


def day(time: Any) -> str | None:
    return None if time is None else str(np.datetime64(time, "D"))


def say(sentence: str, marker: str = "", indent: str | None = None) -> str:
    """A wrapped sentence, in which no user's name can move the cursor or start a line."""
    text = "".join(letter if letter.isprintable() else " " for letter in sentence)
    indent = " " * len(marker) if indent is None else indent
    return textwrap.fill(
        text, 96, initial_indent=marker, subsequent_indent=indent, break_on_hyphens=False
    )


def toml_comments(sentences: Iterable[str]) -> list[str]:
    return [say(sentence, "# ", "# ") for sentence in sentences]


def toml_heading(section: str, name: str) -> str:
    return tomli_w.dumps({section: {name: {}}}).strip()


def toml_text(key: str, value: str) -> str:
    return tomli_w.dumps({key: value}).strip()
