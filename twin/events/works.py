"""The dam's equipment, teams and hazards, living together in one SimPy environment."""

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import simpy
from simpy.events import ProcessGenerator

from twin.events.alarm import HAZARD, At
from twin.events.equipment import Equipment
from twin.events.log import Entry, Log, Outage, Strike
from twin.events.team import Team
from twin.network import TEAMS
from twin.state import Condition
from twin.streams import Streams

if TYPE_CHECKING:
    from twin.plan import Plan

SetMode = Callable[[int, tuple[str, str], float], None]
"""Tells the water the step from which a (component, failure mode) has a new functionality."""


class Works:
    """Starts the processes, and carries each change of function along the graph."""

    def __init__(
        self,
        plan: "Plan",
        conditions: Mapping[str, Condition],
        streams: Streams,
        set_mode: SetMode,
    ) -> None:
        model = plan.model
        self.plan, self.streams, self.set_mode = plan, streams, set_mode
        self.timeline, self.controller = model.timeline, model.controller
        self.env = simpy.Environment(self.timeline.start)
        self.log = Log()
        self.calendar = Team(self.env)
        self.teams = {
            "procurement": Team(self.env),
            "repair": Team(self.env, model.maintenance.crews),
        }
        self._ranks = {name: rank for rank, name in enumerate(model.maintenance.priority)}
        self._held_back: dict[str, Entry] = {}  # the subsystems that a dependency limits
        self.equipment = {
            name: Equipment(self, name, model.subsystems[name], conditions[name])
            for name in plan.network.subsystems
        }
        for name, item in self.equipment.items():
            if item.spec.depends_on:
                item.functionality = self._supported(item, self.now)
            self.log.changes.append((0, name, item.functionality))
        for mode in plan.network.modes:
            self._publish(mode, 0, at_start=True)
        for name, item in self.equipment.items():
            item.start(conditions[name])
        self.env.process(self._strike())

    @property
    def now(self) -> int:
        return int(self.env.now)

    def rank(self, name: str) -> int:
        """A subsystem's place in the queue for crews. Those not listed come last."""
        return self._ranks.get(name, len(self._ranks))

    def changed(self, source: Equipment, now: int) -> None:
        """Pass a change in one subsystem's own function on to all that depends on it."""
        step = self.timeline.boundary(now)
        for name in self.plan.dependants[source.name]:
            item = self.equipment[name]
            functionality = self._supported(item, now) if item.spec.depends_on else item.own
            if functionality != item.functionality:
                item.functionality = functionality
                self.log.changes.append((step, name, functionality))
                for mode in self.plan.modes_set_by[name]:
                    self._publish(mode, step)

    def _publish(self, mode: tuple[str, str], step: int, *, at_start: bool = False) -> None:
        functionality = 1.0
        for name in self.plan.network.modes[mode]:
            functionality *= self.equipment[name].functionality
        if mode[0] == TEAMS:
            self.teams[mode[1]].set_functionality(functionality, at_start=at_start)
        else:
            self.set_mode(step, mode, functionality)

    def _supported(self, item: Equipment, now: int) -> float:
        """The function that its dependencies leave a subsystem. Logs which of them is to blame."""
        functionality, cause = item.own, ""
        for need in item.spec.needs:
            ranked = sorted((-self.equipment[name].functionality, name) for name in need.of)
            negated, name = ranked[need.at_least - 1]
            if -negated < functionality:
                functionality = -negated
                cause = self._held_back[name].cause if name in self._held_back else name
        spell = self._held_back.get(item.name)
        if spell and spell.outage and (spell.cause, spell.functionality) != (cause, functionality):
            spell.outage.ended = now
            del self._held_back[item.name]
        if cause and item.name not in self._held_back:
            details = (math.nan, math.nan, math.nan, functionality, Outage())
            spell = self._held_back[item.name] = Entry(
                now, "dependency", item.name, "", cause, *details
            )
            self.log.entries.append(spell)
        return functionality

    def _strike(self) -> ProcessGenerator:
        """The hazard generator."""
        plan, timeline = self.plan, self.timeline
        spun = plan.wheel.spin(self.streams, timeline.start, timeline.end)
        for moment, name in sorted([*spun, *plan.scripted]):
            time, hazard = int(moment), plan.model.hazards[name]
            yield At(self.env, time, HAZARD)
            self.log.entries.append(Entry(time, "hazard", "", name, "", hazard.severity))
            failed = [
                target
                for target in plan.targets[name]
                if self.equipment[target].hit(time, name, hazard.severity)
            ]
            self.log.strikes.append(Strike(time, name, failed))
