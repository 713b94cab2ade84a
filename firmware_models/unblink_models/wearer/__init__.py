"""A seeded, simulated person wearing the headset."""

from .montage import Cap
from .recording import Scenario, Simulation, simulate, thesis_scenario

__all__ = ["Cap", "Scenario", "Simulation", "simulate", "thesis_scenario"]
