"""What is known of a radar, and the files that say it."""

from hlvm.radar._settings.antennas import VirtualArray, as_pairs
from hlvm.radar._settings.beside import card_settings, settings_advice
from hlvm.radar._settings.boards import BOARDS
from hlvm.radar._settings.calibration import Calibration, as_toml
from hlvm.radar._settings.cascade_calibration import calibration_for
from hlvm.radar._settings.description import load
from hlvm.radar._settings.layout import IQ_ORDERS, WORD_ORDERS, axis_parts
from hlvm.radar._settings.options import RADAR_OPTIONS, radar_with_options
from hlvm.radar._settings.radar import Radar, slots_of, virtual_array
from hlvm.radar._settings.waveform import LIGHT_MPS

__all__ = [
    "BOARDS",
    "IQ_ORDERS",
    "LIGHT_MPS",
    "RADAR_OPTIONS",
    "WORD_ORDERS",
    "Calibration",
    "Radar",
    "VirtualArray",
    "as_pairs",
    "as_toml",
    "axis_parts",
    "calibration_for",
    "card_settings",
    "load",
    "radar_with_options",
    "settings_advice",
    "slots_of",
    "virtual_array",
]
