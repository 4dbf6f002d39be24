"""Monte Carlo studies: any detectors, on the same windows of any scenario, over any sweep."""

from hlvm._util import publish as _publish
from hlvm.study._curves import COLOURS as COLOURS
from hlvm.study._curves import MARKERS as MARKERS
from hlvm.study._intervals import Estimate as Estimate
from hlvm.study._intervals import exact as exact
from hlvm.study._intervals import mean as mean
from hlvm.study._measures import MEASURES as MEASURES
from hlvm.study._measures import SUMMARY as SUMMARY
from hlvm.study._pace import DEFAULT_MAX_STUDY_S as DEFAULT_MAX_STUDY_S
from hlvm.study._points import MAX_POINTS as MAX_POINTS
from hlvm.study._points import Scenes as Scenes
from hlvm.study._protocol import describe_fault as describe_fault
from hlvm.study._results import Results
from hlvm.study._results import format_of as format_of
from hlvm.study._scenes import load_scenario
from hlvm.study._scenes import shapes_power as shapes_power
from hlvm.study._scenes import varied as varied
from hlvm.study._stored import check_writable as check_writable
from hlvm.study._stored import save_figure as save_figure
from hlvm.study._stored import write_text as write_text
from hlvm.study._study import Study
from hlvm.study._study import study_files as study_files

__all__ = ["Results", "Study", "load_scenario"]
__dir__ = _publish(__name__)
