"""A pumped-storage unit: an example of a damtwin plugin."""

from subsystems import Clock, Outlet, Site, Store, failure_mode, mistake, output, parameter

WATER_WEIGHT = 9810.0  # N/m3


class PumpedStorage(Outlet):
    """Generates by day on the way from `from` down to `to`, and pumps back at night.

    For flow Q and head H it gives η·ρ·g·Q·H, and takes ρ·g·Q·H/η to pump.
    """

    kind = "pumped_storage"
    reversible = True

    turbine_flow: float = parameter("m3/s", "Flow when generating.", above=0)
    pump_flow: float = parameter("m3/s", "Flow when pumping.", above=0)
    efficiency: float = parameter("", "Efficiency each way.", default=0.88, above=0, at_most=1)
    pump_until: float = parameter("s", "It pumps from midnight until then.", at_least=0)
    generate_from: float = parameter("s", "Time of day at which it starts to generate.")
    generate_until: float = parameter("s", "Time of day at which it stops.", at_most=86_400)

    machine: float = failure_mode("Reduces the flow both ways.")
    pump: float = failure_mode("Reduces the pumping alone.")
    power: float = output("W", "Power sent out; negative when pumping.")

    def check(self) -> None:
        if not self.pump_until <= self.generate_from < self.generate_until:
            raise mistake("generate_from", "must lie between `pump_until` and `generate_until`.")

    def start(self, site: Site) -> dict[str, float]:
        if (
            self.pump_until % site.dt
            or self.generate_from % site.dt
            or self.generate_until % site.dt
        ):
            raise mistake("generate_from", "and the other times must fall on steps. Shorten those.")
        if any("level" in site.components[name].unused() for name in (self.source, str(self.to))):
            raise mistake("to", "and `from` need levels to give a head. Give each a `curve`.")
        return dict(super().start(site))

    def step(self, clock: Clock) -> None:
        self.request = 0.0
        if clock.second_of_day < self.pump_until:
            self.request = -self.machine * self.pump * self.pump_flow
        elif self.generate_from <= clock.second_of_day < self.generate_until:
            self.request = self.machine * self.turbine_flow

    def settle(self, source: Store, to: Store) -> None:
        hydraulic = WATER_WEIGHT * self.outflow * max(source.level - to.level, 0.0)
        self.power = hydraulic * (self.efficiency if hydraulic > 0.0 else 1.0 / self.efficiency)
