"""What `hlvm demo` shows: a simulated street, and hlvm beside other pipelines on it."""

from hlvm._demo.contest import FRAMES, Entry, contest
from hlvm._demo.picture import picture
from hlvm._demo.recording import record
from hlvm._demo.street import LIFT_DB, REFLECTORS

__all__ = ["FRAMES", "LIFT_DB", "REFLECTORS", "Entry", "contest", "picture", "record"]
