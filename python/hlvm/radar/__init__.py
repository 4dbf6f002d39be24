"""FMCW radars: from the samples that one recorded to objects in metres, m/s and degrees.

`load` reads a radar's description, `detect` lists the objects in a recording, and `Stream` gives
them frame by frame.
"""

from hlvm.radar._calibrate import calibrate
from hlvm.radar._calibration import Calibration
from hlvm.radar._description import load
from hlvm.radar._radar import Radar
from hlvm.radar._results import Frame, Result
from hlvm.radar._stream import Stream, detect

__all__ = ["Calibration", "Frame", "Radar", "Result", "Stream", "calibrate", "detect", "load"]
