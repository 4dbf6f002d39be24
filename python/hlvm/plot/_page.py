"""One HTML file in which to look through a recording. It needs no network and no server."""

import base64
import json
import math
from collections.abc import Sequence
from importlib.resources import files
from typing import Any, BinaryIO

from hlvm._util import import_extra
from hlvm.plot._reel import Reel, Shot
from hlvm.plot._view import view_of


def plotting_script() -> str:
    script: str = import_extra("plotly.offline", "html", "An HTML page").get_plotlyjs()
    return script


def write_page(reel: Reel, file: BinaryIO, title: str, notes: Sequence[str]) -> list[str]:
    """Gives the notes on what the page leaves out."""
    own = files("hlvm.plot")
    data = {
        "title": title,
        "notes": [*notes, *reel.notes()],
        "view": view_of(reel),
        "shots": list(map(_shot, reel.shots)),
    }
    # Without a "<", no text of a user's can end its element. The script sets it only as text.
    text = json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    for part in (
        own.joinpath("_page.html").read_text("utf-8"),
        f'<script id="data" type="application/json">{text}</script>\n',
        f"<script>{plotting_script()}</script>\n",
        f"<script>{own.joinpath('_page.js').read_text('utf-8')}</script>\n</html>\n",
    ):
        file.write(part.encode())
    return reel.notes()


def _shot(shot: Shot) -> dict[str, Any]:
    heat = shot.map
    return {
        "frame": shot.frame,
        "time_s": None if math.isnan(shot.time_s) else round(shot.time_s, 6),
        "tables": _as_text(shot.packed),
        "map": heat and {"cells": _as_text(heat.packed), "shape": heat.shape, "bins": heat.bins},
    }


def _as_text(packed: bytes) -> str:
    return base64.b64encode(packed).decode()
