"""The water of one run, and the SimPy process that advances it."""

from bisect import bisect_left

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from twin.events.alarm import WATER, At
from twin.state import State
from twin.streams import Streams
from twin.water.faults import explain
from twin.water.program import Program

BLOCK = 100_000  # steps in one call of the loop, which bounds the memory for inputs
MOST_SERIES_BYTES = 2 * 10**9


class Reservoirs:
    """Failures change the water, but the water changes no failure.

    So this process only notes each change of a failure mode as it comes, and then takes the water
    through a whole block of steps, changes included, in one call.
    """

    def __init__(
        self,
        program: Program,
        streams: Streams,
        start: State | None,
        *,
        series: bool,
        compiled: bool,
    ) -> None:
        layout, timeline = program.layout, program.timeline
        size = 8 * len(layout.columns) * timeline.steps
        if series and size > MOST_SERIES_BYTES:
            raise ValueError(
                f"The series of {timeline.steps:,} steps would take {size / 1e9:.1f} GB, and the "
                f"limit is {MOST_SERIES_BYTES / 1e9:g} GB. Shorten the run, lengthen the step, or "
                "ask for the summary only (--summary-only, or summarise() in Python)."
            )
        self.program, self.recording, self.compiled = program, series, compiled
        self.state, self.pool = program.state.copy(), program.pool.copy()
        if start is not None:
            program.restore(self.state, self.pool, start)
        self.opening = self.state.copy()
        self.series = np.empty((len(layout.columns), timeline.steps if series else 1))
        self.system = np.zeros(timeline.steps)
        self.ledger = np.tile(program.opening, (len(program.calendar) - 1, 1))
        self._changes: list[tuple[int, int, float]] = []
        self._signals = program.signals.draw(streams)
        self._noises = [streams(f"{node[1]}.{field.name}") for node, field in layout.noises]
        if elapsed := (timeline.start - timeline.origin) // timeline.step:
            for generator in self._noises:
                generator.bit_generator.advance(elapsed)  # type: ignore[attr-defined]

    def set_mode(self, step: int, mode: tuple[str, str], functionality: float) -> None:
        self._changes.append((step, self.program.mode_slots[mode], functionality))

    def flow(self, env: simpy.Environment) -> ProcessGenerator:
        """The process. It ends with the run, before any event of the run's last instant."""
        timeline = self.program.timeline
        for first in range(0, timeline.steps, BLOCK):
            last = min(first + BLOCK, timeline.steps)
            yield At(env, timeline.start + last * timeline.step, WATER)
            self._advance(first, last)

    def _advance(self, first: int, last: int) -> None:
        program = self.program
        due = bisect_left(self._changes, (last,))
        changes = np.array([*self._changes[:due], (last, 0, 0.0)], dtype=np.float64)
        del self._changes[:due]
        noises = np.empty((len(self._noises) or 1, last - first))
        for generator, row in zip(self._noises, noises, strict=False):
            generator.random(out=row)
        month = np.searchsorted(program.calendar[:, 0], first, side="right") - 1
        cursor = [first, last, month, self.recording, program.signals.stepwise]
        arrays = (
            self.state,
            self.pool,
            program.spans,
            np.empty((3, len(program.network.parts))),
            program.signals.block(self._signals, first, last),
            noises,
            self.series,
            self.system,
            self.ledger.reshape(-1),
            program.calendar,
            changes,
            np.array(cursor, dtype=np.int64),
        )
        loop, again = program.loop(self.compiled, arrays), (self.state.copy(), self.pool.copy())
        try:
            loop(*arrays)
        except Exception:
            explain(program, (*again, *arrays[2:]))
            raise
        if np.isnan(self.ledger).any():
            explain(program, (*again, *arrays[2:]))
