"""Expected values come from scikit-fuzzy's own simulation, quadrature or hand calculation."""

import itertools
import json
import math
import pickle
import subprocess
import sys
import tomllib

import numpy as np
import pytest
import skfuzzy
import tomli_w
from skfuzzy import control

from hazards import Controller

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:skfuzzy")

DEFAULT = Controller().to_data()
# Worked out beforehand with scikit-fuzzy 0.5.0, for the severities in COLUMNS.
COLUMNS = [(1, 2), (3,), (4, 5, 6), (7,), (8, 9, 10)]
TABLE = {
    1.0: (0.0778, 0.1878, 0.25, 0.40, 0.50),
    0.7: (0.1878, 0.3377, 0.40, 0.50, 0.60),
    0.5: (0.25, 0.40, 0.50, 0.60, 0.75),
    0.0: (0.50, 0.60, 0.75, 0.8122, 0.9222),
}


def inputs(count, seed=0):
    return (np.random.default_rng(seed).random((count, 2)) * (10, 1)).tolist()


def worst_difference(controller, system, points):
    simulation = control.ControlSystemSimulation(system, lenient=False, cache=False)
    simulation.inputs(dict(zip(("severity", "reliability"), np.array(points).T, strict=True)))
    simulation.compute()
    ours = [controller.magnitude(*point) for point in points]
    return np.abs(simulation.output["magnitude"] - ours).max()


def variables(points=41):
    severity = control.Antecedent(np.arange(11), "severity")
    reliability = control.Antecedent(np.linspace(0, 1, points), "reliability")
    magnitude = control.Consequent(np.linspace(0, 1, points), "magnitude")
    severity.automf(names=["mild", "fair", "harsh"])
    reliability["worn"] = skfuzzy.zmf(reliability.universe, 0.2, 0.9)
    reliability["sound"] = skfuzzy.sigmf(reliability.universe, 0.6, 12)
    for name, mean in (("small", 0.1), ("medium", 0.45), ("large", 0.9)):
        magnitude[name] = skfuzzy.gaussmf(magnitude.universe, mean, 0.15)
    return severity, reliability, magnitude


def own_system(method="centroid", points=41, accumulate=np.fmax, **operators):
    s, r, m = variables(points)
    m.defuzzify_method, m.accumulation_method = method, accumulate
    rules = [
        (s["mild"] & r["sound"], m["small"]),
        (s["fair"] | (s["mild"] & ~r["sound"]), [m["medium"] % 0.8, m["small"] % 0.3]),
        (~(s["mild"] | s["fair"]) | r["worn"], m["large"]),
    ]
    return control.ControlSystem([control.Rule(*rule, **operators) for rule in rules])


def random_controller(seed):
    """Overlapping triangles and trapezoids, some nested and some with vertical edges."""
    rng = np.random.default_rng(seed)
    terms = {}
    for variable, top in (("severity", 10), ("reliability", 1), ("magnitude", 1)):
        terms[variable] = {"all": [0, 0, top, top]} if variable != "magnitude" else {}
        while len(terms[variable]) < 5:
            corners = sorted((rng.integers(0, 9, rng.integers(3, 5)) * top / 8).tolist())
            if corners[0] < corners[-1]:
                terms[variable][f"term {len(terms[variable])}"] = corners
    pairs = itertools.product(terms["severity"], terms["reliability"])
    return Controller(**terms, rules=[(*pair, f"term {rng.integers(5)}") for pair in pairs])


def test_the_default_gives_the_reference_table():
    controller = Controller()
    for reliability, row in TABLE.items():
        for severities, expected in zip(COLUMNS, row, strict=True):
            for severity in severities:
                assert controller.magnitude(severity, reliability) == pytest.approx(
                    expected, abs=5e-5
                )
    # Only "very low" fires: a rectangle of area 0.1 at 0.05, and a triangle of 0.05 at 0.4/3.
    assert controller.magnitude(1, 1) == pytest.approx(7 / 90, abs=1e-15)
    assert controller.magnitude(0, 0.1) == 0


def test_the_default_is_within_a_thousandth_of_scikit_fuzzy_everywhere():
    grid = itertools.product(np.linspace(0.5, 10, 20), np.linspace(0, 1, 21))
    controller = Controller()
    assert worst_difference(controller, controller.control_system(), [*grid, *inputs(600)]) < 1e-3


@pytest.mark.parametrize("seed", range(4))
def test_replaced_terms_agree_with_scikit_fuzzy(seed):
    controller = random_controller(seed)
    points = [*inputs(40), *((1.25 * n, n / 8) for n in range(1, 9))]
    assert worst_difference(controller, controller.control_system(), points) < 1e-3


@pytest.mark.parametrize("seed", range(20))
def test_the_centroid_agrees_with_quadrature(seed):
    controller = random_controller(seed)
    data, x = controller.to_data(), (np.arange(8000) + 0.5) / 8000

    def degree(variable, name, at):
        corners = data[variable][name]
        shape = skfuzzy.trimf if len(corners) == 3 else skfuzzy.trapmf
        return shape(np.atleast_1d(at), corners)

    shapes = {name: degree("magnitude", name, x) for name in data["magnitude"]}
    for s, r in inputs(8, seed):
        united = np.zeros_like(x)
        for severe, reliable, outcome in data["rules"]:
            cut = min(degree("severity", severe, s), degree("reliability", reliable, r))
            united = np.maximum(united, np.minimum(cut, shapes[outcome]))
        assert controller.magnitude(s, r) == pytest.approx(np.average(x, weights=united), abs=1e-6)


@pytest.mark.parametrize(
    "options",
    [
        *({"method": method} for method in ("centroid", "bisector", "mom", "som", "lom")),
        {"points": 6},
        {"and_func": np.multiply, "or_func": lambda a, b: a + b - a * b},
        {"accumulate": lambda a, b: np.fmin(1, a + b)},
    ],
    ids=lambda options: options.get("method", "-".join(options)),
)
def test_a_users_own_system_is_lowered_and_raised_faithfully(options):
    controller = Controller.from_control_system(own_system(**options))
    assert worst_difference(controller, own_system(**options), inputs(60)) < 1e-9
    assert worst_difference(controller, controller.control_system(), inputs(20)) < 1e-9


def test_a_system_may_ignore_reliability():
    s, _, m = variables()
    m["middle"] = skfuzzy.trimf(m.universe, [0.2, 0.4, 0.6])
    system = control.ControlSystem([control.Rule(s["mild"] | ~s["mild"], m["middle"])])
    assert Controller.from_control_system(system).magnitude(3, 0.9) == pytest.approx(0.4)


def test_systems_that_cannot_be_lowered_are_refused():
    s, r, m = variables()
    short = control.Antecedent(np.arange(0, 1, 0.1), "reliability")
    age = control.Antecedent(np.arange(11), "age")
    short.automf(3)
    age.automf(3)
    for rules, message in [
        ([control.Rule(s["mild"] | s["harsh"], m["small"])], "gap.* severity 5 "),
        ([control.Rule(short["poor"], m["small"])], "reliability universe.* 0 to 0.9"),
        ([control.Rule(age["poor"], m["small"])], "'age' is not a known antecedent"),
        ([control.Rule(s["mild"] & r["worn"], m["small"], and_func=math.hypot)], "rule 1.*hypot"),
        ([control.Rule(r["worn"], m["small"]), control.Rule(m["small"], m["large"])], "rule 2"),
        ([], "no rule"),
    ]:
        with pytest.raises(ValueError, match=message):
            Controller.from_control_system(control.ControlSystem(rules))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rules": DEFAULT["rules"][:-1]}, "gap.* severity 9 with reliability 0.1"),
        # A gap of no width, which no grid would find.
        (
            {
                "severity": {
                    "mild": (0, 0, 3.217),
                    "moderate": (3.217, 5, 8),
                    "extreme": (6, 10, 10),
                }
            },
            "gap.* severity 3.217 ",
        ),
        ({"rules": [("mild", "hihg", "low")]}, "rule 1.*reliability term.*Did you mean 'high'"),
        ({"rules": [("mild", "high")]}, "rule 1.*three terms"),
        ({"rules": []}, "there are none"),
        ({"severity": {}}, "severity: no named terms"),
        ({"severity": {"mild": (0, 4, 2)}}, "'mild'.*rising"),
        ({"severity": {"mild": (0, 4)}}, "'mild'.*3 numbers"),
        ({"reliability": {"low": (0, 20, 40)}}, "'low'.*from 0 to 1"),
        ({"reliability": {"low": (0, math.nan, 1)}}, "'low'.*from 0 to 1"),
        ({"magnitude": {"low": (0.5, 0.5, 0.5)}}, "'low'.*no width"),
        ({"rule": []}, "Did you mean 'rules'"),
        ({"system": {}}, "'severity' is missing"),
    ],
)
def test_bad_terms_and_rules_are_refused(change, message):
    with pytest.raises(ValueError, match=message):
        Controller.from_data(change)


@pytest.mark.parametrize(
    "point", [(-1, 0.5), (10.01, 0.5), (math.nan, 0.5), (5, -0.01), (0, 1.01), (5, math.nan)]
)
def test_input_out_of_range_is_refused_not_clipped(point):
    with pytest.raises(ValueError, match="Give a number from 0 to"):
        Controller().magnitude(*point)


MAKERS = [
    Controller,
    lambda: random_controller(1),
    lambda: Controller.from_control_system(own_system(or_func=lambda a, b: a + b - a * b)),
]


@pytest.mark.parametrize("make", MAKERS)
def test_copies_answer_identically_whatever_was_asked_before(make):
    controller = make()
    points = [(math.ceil(s), r) for s, r in inputs(200)]
    answers = [controller.magnitude(*point) for point in points]
    data = controller.to_data()
    for copy in (
        Controller.from_data(json.loads(json.dumps(data, sort_keys=True))),
        Controller.from_data(tomllib.loads(tomli_w.dumps(data))),
        pickle.loads(pickle.dumps(controller)),
    ):
        assert copy == controller != random_controller(2)
        assert [copy.magnitude(*point) for point in reversed(points)] == answers[::-1]


@pytest.mark.parametrize("make", MAKERS[::2])
def test_memory_levels_off_over_ten_thousand_distinct_inputs(make):
    controller, sizes = make(), []
    for count, point in enumerate(inputs(10_000)):
        controller.magnitude(*point)
        if count % 50 == 0:
            sizes.append(len(pickle.dumps(controller)))  # all that it holds
    assert max(sizes[100:]) < 1.2 * max(sizes[:40])


def test_the_default_needs_no_slow_import():
    code = "import sys, hazards; hazards.Controller().magnitude(3, 0.7); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert {"hazards", "skfuzzy", "numba", "scipy"} & set(loaded) == {"hazards"}
