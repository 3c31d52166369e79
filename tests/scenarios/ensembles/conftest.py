import tomllib
from pathlib import Path

import numpy as np
import pytest

import scenarios

PLANTED = Path(__file__).parents[3] / "examples" / "planted.toml"


@pytest.fixture(scope="session")
def planted_file():
    return PLANTED


@pytest.fixture(scope="session")
def planted():
    return scenarios.load(PLANTED)


@pytest.fixture
def document():
    """The planted dam's tables, to change."""
    return tomllib.loads(PLANTED.read_text(encoding="utf-8"))


@pytest.fixture(scope="session")
def assert_identical():
    def check(one, other):
        assert one.table.equals(other.table)
        assert one.bands.keys() == other.bands.keys()
        assert all(band.equals(other.bands[name]) for name, band in one.bands.items())
        assert np.ptp(one.table["performance.system"]) > 0

    return check
