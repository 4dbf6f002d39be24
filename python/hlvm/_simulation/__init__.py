"""Simulated scenes: targets, clutter, jammers and textures."""

from hlvm._simulation.parts import Clutter, Jammer, Target, target_point, target_vector
from hlvm._simulation.recorded import RecordedClutter, digest_of, files_of, from_files, window_count
from hlvm._simulation.scenario import Scenario, bin_covariance, sample_recorded
from hlvm._simulation.texture import Texture

__all__ = [
    "Clutter",
    "Jammer",
    "RecordedClutter",
    "Scenario",
    "Target",
    "Texture",
    "bin_covariance",
    "digest_of",
    "files_of",
    "from_files",
    "sample_recorded",
    "target_point",
    "target_vector",
    "window_count",
]
