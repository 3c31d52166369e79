"""What strikes a dam, and how hard."""

from hazards.catalogue import Hazard
from hazards.controller import Controller
from hazards.wheel import Wheel

__all__ = ["Controller", "Hazard", "Wheel"]
