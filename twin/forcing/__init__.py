"""Inputs that vary over time. Any signal of a component may be one of these, in SI units."""

from twin.forcing.base import Forcing
from twin.forcing.profile import Profile
from twin.forcing.recorded import Recorded
from twin.forcing.synthetic import Synthetic

__all__ = ["Forcing", "Profile", "Recorded", "Synthetic"]
