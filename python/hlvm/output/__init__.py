"""Writes results as a table, CSV, JSON, PLY or MCAP."""

from hlvm._util import publish as _publish
from hlvm.output._bag import Bag as Bag
from hlvm.output._reports import FORMATS as FORMATS
from hlvm.output._reports import RadarReport as RadarReport
from hlvm.output._reports import RowsReport as RowsReport
from hlvm.output._reports import chosen_format as chosen_format
from hlvm.output._reports import write_detections as write_detections
from hlvm.output._rows import Write as Write
from hlvm.output._rows import as_bytes as as_bytes
from hlvm.output._save import save

__all__ = ["save"]
__dir__ = _publish(__name__)
