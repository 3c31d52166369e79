"""One subsystem's life: working, procurement, waiting for a crew, repair, and working again."""

from typing import TYPE_CHECKING

from simpy.events import ProcessGenerator

from subsystems import Subsystem
from twin.events.alarm import OVERHAUL, WORK, Alarm, At
from twin.events.log import Entry, Outage
from twin.network import TEAMS
from twin.state import Condition

if TYPE_CHECKING:
    from twin.events.works import Works


class Equipment:
    """The SimPy process of one subsystem, and its condition."""

    def __init__(self, works: "Works", name: str, spec: Subsystem, start: Condition) -> None:
        self.works, self.name, self.spec = works, name, spec
        self.last_repair, self.own, self.stage = start.last_repair, start.functionality, start.stage
        self.overhaul, self.has_spare = start.overhaul, start.has_spare
        self.spares = spec.spares if start.spares is None else start.spares
        self.functionality = self.own
        self.alarm = Alarm(works.env, WORK)
        self.deliveries: list[Alarm] = []
        self.outage = Outage()
        self.waiting_since = start.due or 0
        # A team's own recovery runs on the calendar, and takes no crew.
        is_team = any(target.startswith(f"{TEAMS}.") for target in spec.affects)
        self.procurement = works.calendar if is_team else works.teams["procurement"]
        self.repair = works.calendar if is_team else works.teams["repair"]

    def start(self, start: Condition) -> None:
        """Take up whatever is under way, and begin to live."""
        works = self.works
        if start.due is not None:
            cause = "overhaul" if self.overhaul else "own failure"
            entry = Entry(works.now, "under way", self.name, "", cause, self.outage, self.own)
            works.log.entries.append(entry)
            if self.stage == "waiting":
                self._seek_crew(works.now)
            else:
                team = self.repair if self.stage == "repair" else self.procurement
                team.resume(self.alarm, max(start.due, works.now))
        for due in start.deliveries:
            self.procurement.resume(self._expect_spare(), max(due, works.now))
        works.env.process(self._live())
        if self.spec.overhaul_now or self.spec.overhaul_interval:
            works.env.process(self._plan_overhauls())

    def condition(self) -> Condition:
        return Condition(
            last_repair=self.last_repair,
            functionality=self.own,
            stage=self.stage,
            due=self.waiting_since if self.stage == "waiting" else self.alarm.time,
            overhaul=self.overhaul,
            has_spare=self.has_spare,
            spares=None if self.spares == self.spec.spares else self.spares,
            deliveries=tuple(sorted(alarm.time or 0 for alarm in self.deliveries)),
        )

    def hit(self, now: int, hazard: str, severity: float) -> bool:
        """Take a hazard's blow (Eqs. 2 and 3), and say whether it did harm."""
        if self.own == 0.0 or hazard in self.spec.immune_to:
            return False
        reliability = self.spec.reliability(now - self.last_repair, self.own)
        magnitude = self.works.controller.magnitude(severity, reliability)
        if magnitude == 0.0:
            return False
        if self.stage == "working" or self.overhaul:
            self.outage = Outage()
        if self.stage != "working":  # the wait starts again, and a crew is freed
            self.repair.release(self.alarm)
            self.outage.procured = self.outage.repair_started = None
        self.overhaul = False
        self.own *= 1.0 - magnitude
        blow = (self.outage, self.own, severity, reliability, magnitude)
        self.works.log.entries.append(
            Entry(now, "failure", self.name, hazard, "own failure", *blow)
        )
        self.works.changed(self, now)
        if self.spares and not self.has_spare:
            self.spares -= 1
            self.has_spare = True
            self.procurement.begin(self._expect_spare(), now, self.spec.procurement)
        if self.has_spare:
            self._procured(now)
        else:
            self.stage = "procurement"
            self.procurement.begin(self.alarm, now, self.spec.procurement)
        return True

    def _live(self) -> ProcessGenerator:
        while True:
            yield self.alarm.event
            now = self.alarm.time or 0
            if self.stage == "procurement":
                self._procured(now)
            else:
                self._repaired(now)

    def _procured(self, now: int) -> None:
        self.procurement.release(self.alarm)
        self.outage.procured = self.waiting_since = now
        self._seek_crew(now)

    def _seek_crew(self, now: int) -> None:
        if self.repair.crews is None:
            self._begin_repair(now)
        else:
            self.stage = "waiting"
            rank = (self.works.rank(self.name), self.waiting_since, self.name)
            self.repair.request(self.alarm, rank, self._begin_repair)

    def _begin_repair(self, now: int) -> None:
        self.stage, self.outage.repair_started = "repair", now
        work = self.spec.overhaul_duration if self.overhaul else self.spec.repair
        self.repair.begin(self.alarm, now, work or 0.0)
        if not self.spec.in_service:
            self.own = 0.0
            self.works.changed(self, now)

    def _repaired(self, now: int) -> None:
        self.repair.release(self.alarm)
        self.alarm.set(None)
        self.stage, self.own, self.overhaul, self.has_spare = "working", 1.0, False, False
        self.outage.ended = self.last_repair = now
        self.works.changed(self, now)

    def _expect_spare(self) -> Alarm:
        delivery = Alarm(self.works.env, WORK)
        self.deliveries.append(delivery)
        self.works.env.process(self._receive_spare(delivery))
        return delivery

    def _receive_spare(self, delivery: Alarm) -> ProcessGenerator:
        yield delivery.event
        while self.stage == "procurement":
            # The spare goes straight to the job, whose own order refills the stock instead.
            delivery.set(self.alarm.time)
            self.has_spare = True
            self._procured(self.works.now)
            yield delivery.event
        self.procurement.release(delivery)
        self.deliveries.remove(delivery)
        self.spares += 1

    def _plan_overhauls(self) -> ProcessGenerator:
        works, timeline = self.works, self.works.timeline
        interval = round(self.spec.overhaul_interval or timeline.end - timeline.origin)
        first = timeline.origin + (0 if self.spec.overhaul_now else interval)
        for time in range(first, timeline.end, interval):
            if time < timeline.start:
                continue
            yield At(works.env, time, OVERHAUL)
            if self.stage == "working":
                self.overhaul, self.outage, self.waiting_since = True, Outage(), time
                entry = Entry(time, "overhaul", self.name, cause="overhaul", outage=self.outage)
                works.log.entries.append(entry)
                self._seek_crew(time)
