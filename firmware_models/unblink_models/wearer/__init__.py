"""A seeded, simulated person wearing the headset."""

from .recording import Scenario, Simulation, simulate, thesis_scenario

__all__ = ["Scenario", "Simulation", "simulate", "thesis_scenario"]
