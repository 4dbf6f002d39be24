"""What is known of a radar, and the files that say it."""

from hlvm.radar._settings.boards import BOARDS
from hlvm.radar._settings.calibration import Calibration, as_toml
from hlvm.radar._settings.description import as_radar, load
from hlvm.radar._settings.layout import IQ_ORDERS, axis_parts
from hlvm.radar._settings.radar import Radar
from hlvm.radar._settings.waveform import LIGHT_MPS

__all__ = [
    "BOARDS",
    "IQ_ORDERS",
    "LIGHT_MPS",
    "Calibration",
    "Radar",
    "as_radar",
    "as_toml",
    "axis_parts",
    "load",
]
