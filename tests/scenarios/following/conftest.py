import pytest

POND = """
format = 1
name = "Pond"

[run]
start = 2020-01-01
end = 2021-01-01
step = "1 d"

[components.lake]
type = "reservoir"
initial_storage = "50 hm3"
curve.level = { unit = "m", values = [100, 110] }
curve.storage = { unit = "hm3", values = [0, 100] }
inflow = INFLOW

[components.town]
type = "demand"
from = "lake"
flow = "2 m3/s"

[subsystems.intake]
affects = "town"
scale = "10000 d"
procurement = "30 d"
repair = "10 d"
"""


@pytest.fixture
def pond(tmp_path):
    """Write a scenario with 10 hm3 to each metre, a town that takes 2 m3/s, and this inflow."""

    def write(inflow='"1 m3/s"', more=""):
        path = tmp_path / "pond.toml"
        path.write_text(POND.replace("INFLOW", inflow) + more, encoding="utf-8")
        return path

    return write
