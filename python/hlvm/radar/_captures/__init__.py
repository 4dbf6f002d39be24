"""From the bytes or arrays of a recording to its frames."""

from hlvm.radar._captures.byte_files import capture_parts
from hlvm.radar._captures.checks import holds_tones
from hlvm.radar._captures.decoder import Decoder, Read
from hlvm.radar._captures.faults import ChannelFault, FrameFault
from hlvm.radar._captures.live import Feed, is_card, is_live
from hlvm.radar._captures.recording import Recording, open_recording, source_in_old_pickle

__all__ = [
    "ChannelFault",
    "Decoder",
    "Feed",
    "FrameFault",
    "Read",
    "Recording",
    "capture_parts",
    "holds_tones",
    "is_card",
    "is_live",
    "open_recording",
    "source_in_old_pickle",
]
