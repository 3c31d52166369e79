"""The commands with which a user starts: new, check and schema."""

import datetime
import json
import tomllib
from pathlib import Path

import jsonschema
import pytest
from PIL import Image

import scenarios

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples" / "pumped_storage"


@pytest.fixture
def starter(damtwin):
    assert damtwin("new", "my dam").code == 0
    return Path("my dam", "scenario.toml")


def edit(path, *changes):
    text = path.read_text(encoding="utf-8")
    for old, new in changes:
        assert old in text
        text = text.replace(old, new, 1)
    path.write_text(text, encoding="utf-8")
    return text


def test_the_starter_runs_as_it_stands_and_has_something_to_rank(damtwin, starter):
    assert damtwin("check", starter, "--json").json["warnings"] == []
    ranking = damtwin("prioritise", starter, "--replicates", 3, "--workers", 1, "--json").json
    assert ranking["ranking"][0]["gain"] > 0
    assert {row["subsystem"] for row in ranking["ranking"]} == {"intake", "main", "river_valve"}


def test_a_record_of_other_years_and_units_drops_in(starter):
    rows = (f"{year}-{month:02},100\n" for year in (1961, 1962) for month in range(1, 13))
    starter.with_name("flows.csv").write_text("Month,Discharge (cfs)\n" + "".join(rows))
    summary = scenarios.load(starter.parent, years=1).summarise()
    assert summary.inflow_m3["lake"] == pytest.approx(100 * 0.3048**3 * 365 * 86_400)


def test_new_never_replaces_a_file(damtwin):
    Path("flows.csv").write_text("mine")
    refused = damtwin("new", ".")
    assert refused.code == 2 and "would replace flows.csv" in refused.err
    assert [(p.name, p.read_text()) for p in Path().iterdir()] == [("flows.csv", "mine")]
    assert "is a file" in damtwin("new", "flows.csv").err


def test_new_copies_a_bundled_scenario(damtwin):
    assert "Did you mean 'cascade'?" in damtwin("new", "a", "--from", "casade").err
    assert not Path("a").exists()
    (file,) = damtwin("new", "a/b", "--from", "cascade", "--json").json["files"]
    assert Path(file).read_bytes() == scenarios.bundled()["cascade"].read_bytes()


def test_check_lists_every_mistake_with_its_line(damtwin, starter):
    wrong = {
        "components.lake.capacity": ('"40 hm3"', '"40 km"'),
        "components.town.max_leakge": ("max_leakage", "max_leakge"),
        "objectives.environment.of": ('of = "river"', 'of = "rivre"'),
        "hazards.debris.return_period": ('"3 yr"', "3.0001"),
    }
    text = edit(starter, *wrong.values())
    outcome = damtwin("check", starter, "--json")
    answer = json.loads(outcome.out)
    assert (outcome.code, answer["valid"]) == (2, False)
    assert {each["key"]: each["line"] for each in answer["mistakes"]} == {
        key: text[: text.index(new)].count("\n") + 1 for key, (_, new) in wrong.items()
    }
    assert "4 mistakes" in outcome.err and "Did you mean 'river'?" in outcome.err
    assert "neither a scenario file" in damtwin("check", "none.toml", "--json").out


def test_check_warns_of_parts_that_can_have_no_effect(damtwin, starter):
    more = (
        '[components.pond]\ntype = "reservoir"\ncapacity = "1 hm3"\ninitial_storage = "0 m3"\n'
        '[components.plan]\ntype = "rule_curve"\nreservoir = "lake"\n[subsystems.crane]\n'
    )
    edit(starter, ("[hazards.debris]", more + "[hazards.debris]\ndates = 1999-01-01"))
    warnings = damtwin("check", starter, "--json").json["warnings"]
    assert [" ".join(warning.split()[:3]) for warning in warnings] == [
        "hazards.debris is dated",
        "components.plan has no",
        "components.pond gets no",
        "subsystems.crane has no",
        "subsystems.crane never fails,",
    ]


@pytest.mark.parametrize("name", scenarios.bundled())
def test_bundled_scenarios_pass_without_a_warning(damtwin, name):
    outcome = damtwin("check", name)
    assert (outcome.code, outcome.err) == (0, "")


def test_check_draws_the_graph(damtwin):
    text = damtwin("check", "cascade", "--picture", "graph.png").out
    assert "  upper (reservoir) -> gorge\n  |-- gates (gated_spillway) -> gorge\n" in text
    assert text.index("upper (") < text.index("gorge (") < text.index("lower (")
    assert "needs 2 of gate_1, gate_2, gate_3" in text
    with Image.open("graph.png") as picture:
        assert len(picture.getcolors(10**6)) > 50
    assert "Give a name that ends in" in damtwin("check", "cascade", "--picture", "a.toml").err
    edges = damtwin("check", "cascade", "--json").json["graph"]
    assert {"from": "components.gorge", "to": "components.lower", "kind": "water"} in edges
    assert {"from": "subsystems.grid", "to": "subsystems.spillway", "kind": "dependency"} in edges


def complaints(schema, text):
    """Where an editor would complain. Editors give the validator dates as text."""
    document = json.loads(json.dumps(tomllib.loads(text), default=datetime.date.isoformat))
    errors = jsonschema.Draft202012Validator(schema).iter_errors(document)
    return [".".join(map(str, error.absolute_path)) for error in errors]


def test_the_schema_accepts_every_bundled_scenario(damtwin, starter):
    schema = damtwin("schema", "--json").json
    jsonschema.Draft202012Validator.check_schema(schema)
    for path in (starter, *scenarios.bundled().values()):
        assert complaints(schema, path.read_text(encoding="utf-8")) == []
    jsonschema.validate(scenarios.load("cascade").to_dict(), schema)
    singly = (
        "[hazards.debris]",
        '[subsystems.a]\ndepends_on = "main"\n[hazards.debris]\ndates = 2026-01-01',
    )
    assert complaints(schema, edit(starter, singly)) == []


@pytest.mark.parametrize(
    ("old", "new", "place"),
    [
        ("format = 1", "format = 2", "format"),
        ("years", "yaers", "run"),
        ('"40 hm3"', "40", "components.lake.capacity"),
        ("# curve = { file", "curve = { flie", "components.lake.curve"),
        ('repeat = "resample"', 'repeat = "again"', "components.lake.inflow"),
        ('flow = "0.3 m3/s"', "flow = 0.3", "components.river.flow"),
        ('"demand"', '"demnad"', "components.town.type"),
        ('from = "lake"', "", "components.river"),
        ('"supply"', '"demand"', "objectives.supply.type"),
        ("in_service = true", 'in_service = "yes"', "subsystems.main.in_service"),
        ("severity = 4", "", "hazards.debris"),
        ("[hazards.debris]", "[actions.a]\n[hazards.debris]", "actions.a"),
        ("[hazards.debris]", "[variants.a]\nflow = 1\n[hazards.debris]", "variants.a"),
    ],
)
def test_the_schema_points_at_what_loading_refuses(damtwin, starter, old, new, place):
    assert complaints(damtwin("schema").json, edit(starter, (old, new))) == [place]
    with pytest.raises(scenarios.InputError):
        scenarios.load(starter)


def test_the_component_reference_is_current(damtwin):
    assert damtwin("schema", "--markdown", "--out", "components.md").code == 0
    written = Path("components.md").read_text(encoding="utf-8")
    assert "| `crest` | m | required | Level of the weir's crest. |" in written
    assert written == (ROOT / "docs" / "components.md").read_text(encoding="utf-8"), (
        "Run: damtwin schema --markdown --out docs/components.md"
    )
