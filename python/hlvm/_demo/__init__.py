"""What `hlvm demo` shows: hlvm beside other pipelines on a simulated street, and a drive."""

from hlvm._demo import drive
from hlvm._demo.contest import FRAMES, Entry, contest
from hlvm._demo.picture import picture
from hlvm._demo.recording import record
from hlvm._demo.street import LIFT_DB, RADAR, REFLECTORS

__all__ = [
    "FRAMES",
    "LIFT_DB",
    "RADAR",
    "REFLECTORS",
    "Entry",
    "contest",
    "drive",
    "picture",
    "record",
]
