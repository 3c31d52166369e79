"""Instruments."""

from subsystems.contract import Component, worsening
from subsystems.fields import failure_mode, link, noise, output, parameter, reading


class LevelSensor(Component):
    """Reads Z + u·noise/α + (1 − α)·drift, u uniform in [−1, 1] (Milašinović et al., Eq. 18).

    It reads the level at the start of each step.
    """

    kind = "level_sensor"

    of: str = link("The reservoir or river that it measures.")
    max_noise: float = parameter("m", "Noise of the sound sensor.", default=0.0, at_least=0)
    max_drift: float = parameter("m", "Zero drift when it has failed wholly.", default=0.0)

    noise_draw: float = noise()
    noise: float = failure_mode("Divides the noise, which grows at most tenfold.")
    drift: float = failure_mode("Shifts the reading by (1 - functionality) times `max_drift`.")
    level: float = output("m", "The sensed level.")
    true_level: float = reading("of", "level")

    def step(self) -> None:
        error = (2.0 * self.noise_draw - 1.0) * (self.max_noise * worsening(self.noise))
        self.level = self.true_level + (error + (1.0 - self.drift) * self.max_drift)
