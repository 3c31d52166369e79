"""The JSON of states and manifests: strict, versioned, and laid out to be read by people."""

import json
import math
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator

from scenarios.errors import InputError
from scenarios.schema.values import moment


def encode(document: Mapping[str, Any]) -> bytes:
    """One key to a line, and each list on one. Floats keep every bit."""
    # A file name that is not valid Unicode comes out as JSON's own escape for it.
    return f"{_text(document, '')}\n".encode(errors="backslashreplace")


def _text(value: Any, indent: str) -> str:
    if isinstance(value, Mapping) and value:
        inner = f"{indent}  "
        lines = (f"{inner}{_text(key, '')}: {_text(item, inner)}" for key, item in value.items())
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, float) and not math.isfinite(value):
        value = str(value)
    try:
        return json.dumps(value, ensure_ascii=False, allow_nan=False, default=_builtin)
    except ValueError:  # a list that holds NaN or infinity, which JSON lacks
        return f"[{', '.join(_text(item, indent) for item in value)}]"


def _builtin(value: Any) -> Any:
    return dict(value) if isinstance(value, Mapping) else value.tolist()


def read_document(path: Path, *, kind: str, newest: int, remedy: str) -> dict[str, Any]:
    """The object in a file whose "kind" is `kind` and whose "format" is `newest` or older."""
    try:
        document = json.loads(path.read_bytes(), object_pairs_hook=_each_key_once)
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror or error}). {remedy}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged, or is not JSON ({error}). {remedy}") from None
    if not isinstance(document, dict) or document.get("kind") != kind:
        raise InputError(f'{path} is not a {kind}: it lacks "kind": "{kind}". {remedy}')
    version = document.get("format")
    if type(version) is not int or version < 1:
        raise InputError(f'{path}: "format" is {version!r}, which is no version. {remedy}')
    if version > newest:
        raise InputError(
            f"{path} has format {version}, and this damtwin reads up to format {newest}. "
            "Upgrade damtwin."
        )
    return document


def _each_key_once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f"the key {key!r} stands twice")
    return found


def number(value: Any) -> float:
    """A JSON number, or the text that `encode` writes for one that is not finite."""
    if type(value) is float or value in ("nan", "inf", "-inf"):
        return float(value)
    if type(value) is int and abs(value) < 1e308:
        return float(value)
    raise ValueError(f"must be a number in SI units, without quotes, not {value!r:.60}.")


def _time(value: Any) -> int:
    return int(moment(value).astype(np.int64))


Number = Annotated[float, PlainValidator(number)]
Time = Annotated[int, PlainValidator(_time)]
"""ISO text in the file, and seconds since 1970 once it is read."""
