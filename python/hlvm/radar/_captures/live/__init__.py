"""Sources that give their frames once, as they come: a pipe, a card, or a record of one."""

from hlvm.radar._captures.live.feed import Feed
from hlvm.radar._captures.live.frames import FedFrames
from hlvm.radar._captures.live.sources import is_card, is_live, is_record, open_feed

__all__ = ["FedFrames", "Feed", "is_card", "is_live", "is_record", "open_feed"]
