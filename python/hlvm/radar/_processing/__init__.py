"""From frames to objects."""

from hlvm.radar._processing.calibrating import calibrate
from hlvm.radar._processing.overview import Overview, Paths
from hlvm.radar._processing.plan import Plan
from hlvm.radar._processing.processor import Processor
from hlvm.radar._processing.results import (
    Account,
    Frame,
    Result,
    speeds_of,
    table_header,
    table_lines,
)
from hlvm.radar._processing.stream import Stream, account_of, detect, live_feed_of, platform_of
from hlvm.radar._processing.transform import WINDOWS

__all__ = [
    "WINDOWS",
    "Account",
    "Frame",
    "Overview",
    "Paths",
    "Plan",
    "Processor",
    "Result",
    "Stream",
    "account_of",
    "calibrate",
    "detect",
    "live_feed_of",
    "platform_of",
    "speeds_of",
    "table_header",
    "table_lines",
]
