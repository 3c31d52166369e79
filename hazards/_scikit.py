"""To and from scikit-fuzzy's ControlSystem. Only this module pays for importing it."""

import itertools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from skfuzzy import control
from skfuzzy.control.term import Term

from hazards._checks import TOP, check_name
from hazards._sampled import CHOICES, OPERATORS
from hazards._trapezoids import Trapezoids, membership

# scikit-fuzzy also takes arrays of inputs, which Python's own min and max cannot compare.
_ON_ARRAYS: dict[str, Callable[..., Any]] = {
    "min": np.fmin,
    "max": np.fmax,
    "product": np.multiply,
    "sum": np.add,
}


def sample(base: Trapezoids) -> dict[str, Any]:
    """`base` as the data of a sampled rule base, on universes that hold every corner."""
    data: dict[str, Any] = {"accumulate": "max", "defuzzify": "centroid"}
    for variable, terms in base.terms.items():
        points = np.linspace(0, TOP[variable], 101).round(12).tolist()
        for corners in terms.values():
            for foot, shoulder, outward in ((*corners[:2], -1e-9), (*corners[:-3:-1], 1e-9)):
                # A vertical edge needs a point just outside it.
                edge = np.linspace(foot, shoulder, 11)[1:-1].round(12).tolist()
                points += [foot, shoulder, *(edge if foot != shoulder else [foot + outward])]
        universe = sorted({point for point in points if 0 <= point <= TOP[variable]})
        shapes = {name: [membership(terms[name], x) for x in universe] for name in terms}
        data[variable] = {"universe": universe, "terms": shapes}
    data["rules"] = [
        {
            "if": ["and", ["severity", severe], ["reliability", reliable]],
            "then": [[outcome, 1.0]],
            "and": "min",
            "or": "max",
        }
        for severe, reliable, outcome in base.rules
    ]
    return data


def build(data: Mapping[str, Any]) -> Any:
    """The ControlSystem for the data of a sampled rule base."""
    variables = {}
    for variable in TOP:
        kind = control.Consequent if variable == "magnitude" else control.Antecedent
        variables[variable] = kind(np.array(data[variable]["universe"], dtype=float), variable)
        for name, shape in data[variable]["terms"].items():
            variables[variable][name] = np.array(shape, dtype=float)
    magnitude = variables["magnitude"]
    magnitude.defuzzify_method = data["defuzzify"]
    magnitude.accumulation_method = _function(data["accumulate"])

    def condition(kind: str, *parts: Any) -> Any:
        if kind in variables:
            return variables[kind][parts[0]]
        first, *others = (condition(*part) for part in parts)
        return (
            ~first if kind == "not" else first & others[0] if kind == "and" else first | others[0]
        )

    return control.ControlSystem(
        [
            control.Rule(
                condition(*rule["if"]),
                [magnitude[name] % float(weight) for name, weight in rule["then"]],
                label=f"rule {count}",
                and_func=_function(rule["and"]),
                or_func=_function(rule["or"]),
            )
            for count, rule in enumerate(data["rules"], start=1)
        ]
    )


def describe(system: Any) -> dict[str, Any]:
    """A user's ControlSystem as the data of a sampled rule base."""
    if not isinstance(system, control.ControlSystem):
        raise ValueError(
            f"system is a {type(system).__name__}. Give a skfuzzy.control.ControlSystem."
        )
    variables: dict[str, Any] = {}
    for kind, found, allowed in (
        ("antecedent", system.antecedents, ("severity", "reliability")),
        ("consequent", system.consequents, ("magnitude",)),
    ):
        for variable in found:
            check_name("system", f"{kind} label", _label(variable), allowed)
            if variables.setdefault(_label(variable), variable) is not variable:
                raise ValueError(
                    f"system: two variables are labelled {variable.label!r}. Use one in all rules."
                )
    if "magnitude" not in variables:
        raise ValueError("system: no rule concludes anything about 'magnitude'. Add rules.")

    # The rules may ignore one of the inputs.
    data: dict[str, Any] = {name: {"universe": [0.0, TOP[name]], "terms": {}} for name in TOP}
    for name, variable in variables.items():
        shapes = {str(key): term.mf.astype(float).tolist() for key, term in variable.terms.items()}
        data[name] = {"universe": variable.universe.astype(float).tolist(), "terms": shapes}
    magnitude = variables["magnitude"]
    data["defuzzify"] = str(magnitude.defuzzify_method).lower()
    data["accumulate"] = _identify("magnitude", "accumulate", magnitude.accumulation_method)
    rules = [node for node in system.graph if isinstance(node, control.Rule)]
    data["rules"] = [_describe_rule(f"rule {n}", rule) for n, rule in enumerate(rules, start=1)]
    return data


def _describe_rule(place: str, rule: Any) -> dict[str, Any]:
    def named(term: Any) -> list[str]:
        if term.parent.terms.get(term.label) is not term:
            raise ValueError(
                f"{place}: {term} was redefined after the rule was made. Make the rules last."
            )
        return [_label(term.parent), str(term.label)]

    def condition(part: Any) -> list[Any]:
        if isinstance(part, Term):
            return named(part)
        return [part.kind, *(condition(p) for p in (part.term1, part.term2) if p is not None)]

    for outcome in rule.consequent:
        check_name(place, "consequent label", _label(outcome.term.parent), ("magnitude",))
    return {
        "if": condition(rule.antecedent),
        "then": [[named(outcome.term)[1], float(outcome.weight)] for outcome in rule.consequent],
        "and": _identify(place, "and", rule.and_func),
        "or": _identify(place, "or", rule.or_func),
    }


def _label(variable: Any) -> str:
    return str(variable.label).lower()


def _function(name: str) -> Callable[..., Any]:
    return _ON_ARRAYS.get(name) or np.vectorize(OPERATORS[name], otypes=[float])


def _identify(place: str, role: str, function: Callable[[float, float], float]) -> str:
    """Name an operator by what it returns, since it may be a lambda and data holds no code."""
    pairs = list(itertools.product(np.linspace(0, 1, 14) ** 2, repeat=2))
    answers = [function(a, b) for a, b in pairs]
    for name in CHOICES[role]:
        if np.allclose(answers, [OPERATORS[name](a, b) for a, b in pairs], rtol=0, atol=1e-12):
            return name
    raise ValueError(
        f"{place}: its {role!r} function, {getattr(function, '__name__', function)}, cannot be "
        f"saved as data. Use one that computes: {', '.join(CHOICES[role])}."
    )
