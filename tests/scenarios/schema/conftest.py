import pytest

import scenarios

LAKE = """\
format = 1

[run]
start = 2023-01-01
end = 2024-01-01
step = "1 d"

[components.lake]
type = "reservoir"
capacity = "900 hm3"
initial_storage = "60 hm3"
inflow = "2 m3/s"

[components.town]
type = "demand"
from = "lake"
flow = "1 m3/s"
"""


@pytest.fixture
def lake(tmp_path, monkeypatch):
    """Load dam.toml: a lake and a town, with keys set anew (None blanks one) and `more` added.

    Its folder is not the working directory.
    """
    monkeypatch.chdir(tmp_path.parent)

    def load(more="", **keys):
        lines = []
        for line in LAKE.splitlines():
            key = line.partition(" =")[0]
            if key in keys:
                line = "" if (value := keys.pop(key)) is None else f"{key} = {value}"
            lines.append(line)
        assert not keys
        (tmp_path / "dam.toml").write_text("\n".join([*lines, more]), encoding="utf-8")
        return scenarios.load(tmp_path / "dam.toml")

    return load


@pytest.fixture
def refused(lake, tmp_path):
    """The message with which that file is refused."""

    def message(more="", **keys):
        with pytest.raises(scenarios.InputError) as caught:
            lake(more, **keys)
        return str(caught.value).replace(f"{tmp_path}/", "").replace(f"{tmp_path}\\", "")

    return message
