"""FMCW radars: from the samples that one recorded to objects in metres, m/s and degrees.

`load` reads a radar's description, `detect` lists the objects in a recording, `Stream` gives them
frame by frame, and a `Processor` takes live frames. `track` follows what moves, in any radar's
table of points.
"""

from hlvm._util import publish as _publish
from hlvm.radar._captures import Feed as Feed
from hlvm.radar._captures import capture_parts as capture_parts
from hlvm.radar._captures import holds_tones as holds_tones
from hlvm.radar._captures import is_card as is_card
from hlvm.radar._captures import is_live as is_live
from hlvm.radar._processing import WINDOWS as WINDOWS
from hlvm.radar._processing import Account as Account
from hlvm.radar._processing import Frame, Processor, Result, Stream, calibrate, detect
from hlvm.radar._processing import Overview as Overview
from hlvm.radar._processing import Paths as Paths
from hlvm.radar._processing import account_of as account_of
from hlvm.radar._processing import live_feed_of as live_feed_of
from hlvm.radar._processing import platform_of as platform_of
from hlvm.radar._processing import speeds_of as speeds_of
from hlvm.radar._processing import table_header as table_header
from hlvm.radar._processing import table_lines as table_lines
from hlvm.radar._scene import EGO_TYPE as EGO_TYPE
from hlvm.radar._scene import PLATFORMS as PLATFORMS
from hlvm.radar._scene import TRACK_TYPE as TRACK_TYPE
from hlvm.radar._scene import Follower as Follower
from hlvm.radar._scene import Moment as Moment
from hlvm.radar._scene import Tracker, ego_velocity, track
from hlvm.radar._scene import moments_of as moments_of
from hlvm.radar._settings import BOARDS as BOARDS
from hlvm.radar._settings import IQ_ORDERS as IQ_ORDERS
from hlvm.radar._settings import RADAR_OPTIONS as RADAR_OPTIONS
from hlvm.radar._settings import WORD_ORDERS as WORD_ORDERS
from hlvm.radar._settings import Calibration, Radar, load
from hlvm.radar._settings import as_toml as as_toml
from hlvm.radar._settings import radar_with_options as radar_with_options
from hlvm.radar._settings import settings_advice as settings_advice

__all__ = [
    "Calibration",
    "Frame",
    "Processor",
    "Radar",
    "Result",
    "Stream",
    "Tracker",
    "calibrate",
    "detect",
    "ego_velocity",
    "load",
    "track",
]
__dir__ = _publish(__name__)
