"""Simulated scenes: targets, clutter, jammers and textures."""

from hlvm._simulation.scenario import Clutter, Jammer, Scenario, Target, bin_covariance
from hlvm._simulation.texture import Texture

__all__ = ["Clutter", "Jammer", "Scenario", "Target", "Texture", "bin_covariance"]
