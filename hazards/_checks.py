"""The ranges of a controller's variables, and the refusals that both kinds of rule base share."""

import difflib
import itertools
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NoReturn

TOP = {"severity": 10.0, "reliability": 1.0, "magnitude": 1.0}  # each starts at 0


def probes(variable: str, knots: Iterable[float]) -> list[float]:
    """Each knot and a point between each two. Whether a rule fires changes only at a knot."""
    top = TOP[variable]
    points = sorted({0.0, top, *(knot for knot in knots if 0 < knot < top)})
    between = [(low + high) / 2 for low, high in itertools.pairwise(points)]
    # Severity 0 is no failure, so it needs no rule.
    return between + (points[1:] if variable == "severity" else points)


def refuse_gap(severity: float, reliability: float) -> NoReturn:
    raise ValueError(
        f"The rules have a gap: none fires at severity {severity:g} with reliability "
        f"{reliability:g}. Add a rule for that case, or widen the terms so that they overlap."
    )


def check_name(place: str, kind: str, name: Any, known: Collection[str]) -> None:
    if not (isinstance(name, str) and name in known):
        nearest = difflib.get_close_matches(str(name), known, n=1)
        remedy = f"Did you mean {nearest[0]!r}?" if nearest else f"Choose from: {', '.join(known)}."
        raise ValueError(f"{place}: {name!r} is not a known {kind}. {remedy}")


def check_keys(place: str, data: Any, keys: Collection[str], *, required: bool = True) -> None:
    if not isinstance(data, Mapping):
        raise ValueError(f"{place}: this is not a table. Give one with the keys {', '.join(keys)}.")
    for key in data:
        check_name(place, "key", key, keys)
    if required and (missing := [key for key in keys if key not in data]):
        raise ValueError(f"{place}: {missing[0]!r} is missing. Add it.")


def as_list(value: Any) -> list[Any]:
    """The items of a list, tuple or array. Anything else has none."""
    listed = isinstance(value, Iterable) and not isinstance(value, str | Mapping | set)
    return list(value) if listed else []
