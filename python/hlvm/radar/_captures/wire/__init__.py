"""A DCA1000's packets as they arrive: received, recorded, and joined into frames.

A process of its own runs this package, so that no packet waits for the detector's interpreter. It
imports nothing else of hlvm and no NumPy, so that process starts at once.
"""

from .framer import Event
from .listener import NEXT, QUIT, SIZE, STOP
from .receiver import Receiver
from .record import RECORD_VERSION, read_record, record_version
from .sieve import Sender

__all__ = [
    "NEXT",
    "QUIT",
    "RECORD_VERSION",
    "SIZE",
    "STOP",
    "Event",
    "Receiver",
    "Sender",
    "read_record",
    "record_version",
]
