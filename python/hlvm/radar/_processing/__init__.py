"""From frames to objects."""

from hlvm.radar._processing.calibrating import calibrate
from hlvm.radar._processing.results import Account, Frame, Result, busier, table_header, table_lines
from hlvm.radar._processing.stream import Stream, account_of, detect
from hlvm.radar._processing.transform import WINDOWS

__all__ = [
    "WINDOWS",
    "Account",
    "Frame",
    "Result",
    "Stream",
    "account_of",
    "busier",
    "calibrate",
    "detect",
    "table_header",
    "table_lines",
]
