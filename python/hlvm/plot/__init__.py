"""Pictures of results. They need Matplotlib, from the extra `plot`.

`scene`, `tracks` and `windows` return a whole figure, to be saved with its `savefig`. The others
draw one panel, on the axes that they are given or on new ones.
"""

from hlvm._util import publish as _publish
from hlvm.plot._animation import write_animation as write_animation
from hlvm.plot._canvas import new_figure as new_figure
from hlvm.plot._canvas import picture_format as picture_format
from hlvm.plot._canvas import write_figure as write_figure
from hlvm.plot._page import plotting_script as plotting_script
from hlvm.plot._page import write_page as write_page
from hlvm.plot._radar import micro_doppler, range_angle, range_doppler, scene, side_view, top_view
from hlvm.plot._reel import Reel as Reel
from hlvm.plot._tracks import tracks
from hlvm.plot._windows import windows

__all__ = [
    "micro_doppler",
    "range_angle",
    "range_doppler",
    "scene",
    "side_view",
    "top_view",
    "tracks",
    "windows",
]
__dir__ = _publish(__name__)
