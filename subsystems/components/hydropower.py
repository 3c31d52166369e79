"""A power plant and the conduits that feed it."""

import math

from subsystems.contract import GRAVITY, Component, Outlet, Site, Start, Store, priority
from subsystems.fields import constant, failure_mode, link, output, parameter, reading, state
from subsystems.problems import mistake

WATER_DENSITY = 1000.0


class Tunnel(Component):
    """A conduit that a powerhouse draws `through`.

    The head loss is Darcy-Weisbach's, 8·f·L·Q²/(g·π²·(α·D)⁵), for the flow Q in each pipe.
    """

    kind = "tunnel"

    length: float = parameter("m", "Length, L.", above=0)
    diameter: float = parameter("m", "Inner diameter, D.", above=0)
    friction: float = parameter("", "Darcy friction factor, f.", above=0, at_most=1)
    count: float = parameter("", "Equal pipes side by side.", default=1.0, at_least=1)
    max_leakage: float = parameter(
        "m3/s", "The leak when the lining has failed wholly.", default=0.0, at_least=0
    )

    bore: float = failure_mode("Narrows the diameter.")
    leakage: float = failure_mode("Loses (1 - functionality) times `max_leakage`, day and night.")
    sound_resistance: float = constant()
    resistance: float = state()  # head loss over the square of the flow
    leak: float = state()

    def start(self, site: Site) -> Start:
        pipe = 8 * self.friction * self.length / (GRAVITY * math.pi**2 * self.diameter**5)
        return {"sound_resistance": pipe / self.count**2}

    def step(self) -> None:
        bore = max(self.bore, 1e-9)  # shut, with a resistance that is vast but finite
        self.resistance = self.sound_resistance / (bore * bore * bore * bore * bore)
        self.leak = (1.0 - self.leakage) * self.max_leakage


class Penstock(Tunnel):
    """The pressure pipes to the turbines, with the same law as a tunnel."""

    kind = "penstock"


class Powerhouse(Outlet):
    """Turbines that give P = α·η·ρ·g·Q·H, up to `capacity` (Milašinović et al., Eqs. 8, 16, 17).

    They run at full flow for the share of each step that the rule allows, and stand still when
    the conduits leave no head. Leaks in the conduits are drawn too, and make no power.
    """

    kind = "powerhouse"

    priority: float = priority(4.0)
    max_flow: float = parameter("m3/s", "Flow through all turbines.", above=0)
    capacity: float = parameter("W", "Installed power.", above=0)
    efficiency: float = parameter("", "Overall efficiency.", above=0, at_most=1)
    tailwater: float = parameter("m", "Water level in the tailrace.")
    through: tuple[str, ...] = link("Its tunnels and penstocks, in series.", default=(), many=True)
    rule: str | None = link("The rule that runs it; by default, it always runs.", default=None)

    turbines: float = failure_mode("Reduces the flow.")
    grid: float = failure_mode("Reduces the power that is sent out.")
    power: float = output("W", "Mean power over the step.")
    head: float = output("m", "Net head at full flow.")
    operating: float = output("", "Share of the step for which it ran.", totalled=True)
    called: float = state()  # share of the step for which it was told to run
    running_flow: float = state()
    running_power: float = state()
    resistance: float = reading("through", "resistance")
    leak: float = reading("through", "leak")
    fraction: float = reading("rule", "fraction", unlinked=1.0)
    release: float = reading("rule", "release")

    def start(self, site: Site) -> Start:
        if "level" in self.store(site).unused():
            raise mistake("from", "has no level to give a head. Give it a `curve`.")
        return super().start(site)

    def step(self, source: Store) -> None:
        flow = self.turbines * self.max_flow
        self.head = max(source.level - self.tailwater - self.resistance * flow * flow, 0.0)
        self.running_flow = flow if self.head > 0.0 else 0.0
        self.called = min(self.fraction + self.release / self.max_flow, 1.0)
        self.request = self.called * self.running_flow + self.leak

    def settle(self) -> None:
        self.operating = self.running_power = 0.0
        if self.called > 0.0 and self.running_flow > 0.0 and self.outflow > self.leak:
            self.operating = min((self.outflow - self.leak) / self.running_flow, self.called)
            made = self.efficiency * WATER_DENSITY * GRAVITY * self.running_flow * self.head
            self.running_power = self.grid * min(made, self.capacity)
        self.power = self.operating * self.running_power
