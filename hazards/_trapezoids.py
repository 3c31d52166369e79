"""A rule base of trapezoids and (severity, reliability, magnitude) rules, evaluated exactly."""

import itertools
from bisect import bisect_left, bisect_right
from collections.abc import Mapping
from typing import Any

from hazards._centroid import Centroid, Corners
from hazards._checks import TOP, as_list, check_name, probes, refuse_gap
from hazards.catalogue import is_number

# A rule on one stretch of reliability: its magnitude term, its severity's membership, and the
# foot and run of the edge that its reliability term is on. A run of 0 is the flat top.
_Firing = tuple[int, float, float, float]

_MOST_SEVERITIES = 256


class Trapezoids:
    def __init__(self, terms: Mapping[str, Any], rules: Any) -> None:
        self.terms = {variable: _read_terms(variable, terms[variable]) for variable in TOP}
        self.rules = _read_rules(rules, self.terms)
        self._shapes = {
            variable: {name: _corners(points) for name, points in named.items()}
            for variable, named in self.terms.items()
        }
        self._refuse_gaps()
        self._knots = sorted({0.0, 1.0, *itertools.chain(*self.terms["reliability"].values())})
        names = sorted(self.terms["magnitude"])
        self._member = {name: 1 << position for position, name in enumerate(names)}
        self._centroid = Centroid([self._shapes["magnitude"][name] for name in names])
        # For each severity met, and each knot of reliability or stretch between two: the
        # magnitude if it is constant there, or else the rules that fire.
        self._known: dict[float, dict[int, float | list[_Firing]]] = {}

    def magnitude(self, severity: float, reliability: float) -> float:
        stretch = bisect_left(self._knots, reliability) + bisect_right(self._knots, reliability)
        try:
            known = self._known[severity][stretch]
        except KeyError:
            if len(self._known) >= _MOST_SEVERITIES:
                self._known.clear()
            known = self._lower(severity, reliability, at_knot=stretch % 2 == 1)
            self._known.setdefault(severity, {})[stretch] = known
        if isinstance(known, float):
            return known
        cuts = []
        for member, strength, foot, run in known:
            if run and (membership := (reliability - foot) / run) < strength:
                strength = membership
            cuts.append((strength, member))
        return self._centroid.of(cuts)

    def to_data(self) -> dict[str, Any]:
        terms = {
            variable: {name: list(points) for name, points in named.items()}
            for variable, named in self.terms.items()
        }
        return {**terms, "rules": [list(rule) for rule in self.rules]}

    def _lower(
        self, severity: float, reliability: float, *, at_knot: bool
    ) -> float | list[_Firing]:
        firing: list[_Firing] = []
        for severe, reliable, outcome in self.rules:
            shape = a, b, c, d = self._shapes["reliability"][reliable]
            strength = membership(self._shapes["severity"][severe], severity)
            degree = membership(shape, reliability)
            if not (strength and degree):
                continue
            if at_knot or b <= reliability <= c:
                firing.append((self._member[outcome], min(strength, degree), 0.0, 0.0))
            else:
                foot, run = (a, b - a) if reliability < b else (d, c - d)
                firing.append((self._member[outcome], strength, foot, run))
        if any(run for *_, run in firing):
            return firing
        return self._centroid.of([(strength, member) for member, strength, *_ in firing])

    def _refuse_gaps(self) -> None:
        def cases(variable: str) -> dict[frozenset[str], float]:
            shapes = self._shapes[variable]
            points = probes(variable, itertools.chain(*shapes.values()))
            return {
                frozenset(name for name in shapes if membership(shapes[name], x)): x
                for x in reversed(points)
            }

        ruled = {rule[:2] for rule in self.rules}
        for (severe, severity), (reliable, reliability) in itertools.product(
            cases("severity").items(), cases("reliability").items()
        ):
            if ruled.isdisjoint(itertools.product(severe, reliable)):
                refuse_gap(severity, reliability)


def membership(points: tuple[float, ...], x: float) -> float:
    a, b, c, d = _corners(points)
    if b <= x <= c:
        return 1.0
    if not a < x < d:
        return 0.0
    return (x - a) / (b - a) if x < b else (d - x) / (d - c)


def _corners(points: tuple[float, ...]) -> Corners:
    return points[0], points[1], points[-2], points[-1]


def _read_terms(variable: str, terms: Any) -> dict[str, tuple[float, ...]]:
    if not isinstance(terms, Mapping) or not terms or not all(isinstance(n, str) for n in terms):
        raise ValueError(f"{variable}: no named terms. Give each term's name and corner points.")
    read = {}
    for name, given in terms.items():
        place, points = f"{variable} term {name!r} is {given!r}", as_list(given)
        if len(points) not in (3, 4) or not all(map(is_number, points)):
            raise ValueError(f"{place}. Give 3 numbers for a triangle or 4 for a trapezoid.")
        if not all(0 <= point <= TOP[variable] for point in points):
            raise ValueError(f"{place}. Keep its corners from 0 to {TOP[variable]:g}.")
        if points != sorted(points):
            raise ValueError(f"{place}. Put its corners in rising order.")
        if points[-1] - points[0] < 1e-6:
            raise ValueError(f"{place}, which has no width. Move its outer corners apart.")
        read[name] = tuple(map(float, points))
    return read


def _read_rules(rules: Any, terms: Mapping[str, Any]) -> tuple[tuple[str, str, str], ...]:
    read = []
    for count, rule in enumerate(as_list(rules), start=1):
        if len(names := as_list(rule)) != 3:
            raise ValueError(
                f"rule {count} is {rule!r}. Give three terms: severity, reliability, magnitude."
            )
        for variable, name in zip(TOP, names, strict=True):
            check_name(f"rule {count} {names!r}", f"{variable} term", name, terms[variable])
        read.append((names[0], names[1], names[2]))
    if not read:
        raise ValueError("rules: there are none. List (severity, reliability, magnitude) terms.")
    return tuple(read)
