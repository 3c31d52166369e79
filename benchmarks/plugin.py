"""What the example plugin costs in an ensemble, against the same dam without it.

The plugin is used as installed if it is, and otherwise loaded from its file.
"""

import time
from dataclasses import replace
from pathlib import Path

import scenarios
from subsystems import component_types

EXAMPLE = Path(__file__).resolve().parents[1] / "examples" / "pumped_storage"
REPLICATES, ROUNDS = 100, 7


def pairs():
    """Two dams, each with the unit and without it."""
    if "pumped_storage" not in component_types():
        scenarios.load_plugin(EXAMPLE / "pumped_storage.py")
    example = scenarios.load(EXAMPLE / "scenario.toml")
    parts = dict(example.components)
    unit = parts.pop("unit")
    idle = replace(example.subsystems["pump_turbine"], affects=())
    subsystems = {**example.subsystems, "pump_turbine": idle}
    yield example, replace(example, components=parts, subsystems=subsystems)

    pirot = scenarios.load("pirot")
    unit = replace(unit, source="zavoj", to="compensation", turbine_flow=6.0, pump_flow=4.0)
    yield replace(pirot, components={**pirot.components, "unit": unit}), pirot


def seconds(scenario):
    start = time.process_time()
    scenario.ensemble(REPLICATES, workers=1)
    return time.process_time() - start


def main():
    print(f"Processor time for each of {REPLICATES} ten-year hourly replicates, best of {ROUNDS}:")
    for pair in pairs():
        rounds = [[seconds(scenario) for scenario in pair] for _ in range(ROUNDS + 1)]
        plugged, plain = (1000 * min(times) / REPLICATES for times in zip(*rounds[1:], strict=True))
        print(
            f"  {pair[0].name}: {plugged:.2f} ms with the plugin, {plain:.2f} ms without, "
            f"a ratio of {plugged / plain:.2f}"
        )


if __name__ == "__main__":
    main()
