"""From the bytes or arrays of a recording to its frames."""

from hlvm.radar._captures.dca1000 import capture_parts
from hlvm.radar._captures.faults import ChannelFault, FrameFault, check_distinct, check_samples
from hlvm.radar._captures.frames import Frames, open_frames

__all__ = [
    "ChannelFault",
    "FrameFault",
    "Frames",
    "capture_parts",
    "check_distinct",
    "check_samples",
    "open_frames",
]
