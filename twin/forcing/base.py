"""What the engine asks of an input that varies over time."""

from abc import ABC, abstractmethod

from twin.streams import Streams
from twin.timeline import Floats, Timeline


class Forcing(ABC):
    """A series that can be laid over any run."""

    @property
    def daily(self) -> bool:
        """It changes only at midnight, so the engine asks for it in steps of a day."""
        return True

    @property
    def random(self) -> bool:
        """It differs from one seed or replicate to the next."""
        return False

    @abstractmethod
    def sample(self, timeline: Timeline, streams: Streams, name: str) -> Floats:
        """Its mean over each step. `name` is the signal's own, as in "lake.inflow".

        A random series is drawn from the timeline's origin on, so that a longer or a resumed run
        sees the same values on the same dates.
        """
