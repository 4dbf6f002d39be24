"""The limits and the colours that every frame of a page or an animation shares."""

from statistics import median_low
from typing import Any

from hlvm.plot._reel import Reel

_SPAN_DB, _MARGIN, _LEAST_MPS = 50, 0.06, 0.1
# From coming, by way of at rest, to going. The middle must show on white.
_SPEED_COLOURS = ("#1f5fd0", "#a8a8a8", "#d62718")
_TRACK_COLOURS = ("#e08a00", "#1b9e77", "#b5379c", "#5b4bc4", "#66801e", "#8c564b", "#0f93a8")
_GHOST_COLOUR = "#9a4dd6"
_TRAIL_S, _MOST_TRAIL_FRAMES = 5.0, 60


def view_of(reel: Reel) -> dict[str, Any]:
    """Plain values, which the page's script reads too."""
    far = max(reel.reach["range_m"][1], 1)
    limits = {
        name: [reel.reach[name][0] - _MARGIN * far, reel.reach[name][1] + _MARGIN * far]
        for name in ("x_m", "y_m", "range_m")
    }
    low, high = reel.reach["velocity_mps"]
    limits["velocity_mps"] = [
        low - _MARGIN * (high - low) - 0.1,
        high + _MARGIN * (high - low) + 0.1,
    ]
    for name, (first, step, count) in reel.axes.items():
        limits[name] = [first - step / 2, first + (count - 0.5) * step]
    # A few strays must not leave all that moves pale.
    speeds = [shot.fastest_mps for shot in reel.shots if shot.fastest_mps > _LEAST_MPS]
    return {
        "limits": limits,
        "axes": reel.axes,
        "sector": reel.sector,
        "fastest": median_low(speeds) if speeds else 1.0,
        "top_db": min(reel.top_db, _SPAN_DB),  # so that weak echoes show beside the leakage
        "speed_colours": _SPEED_COLOURS,
        "track_colours": _TRACK_COLOURS,
        "ghost_colour": _GHOST_COLOUR,
        "trail_s": _TRAIL_S,
        "trail_frames": _MOST_TRAIL_FRAMES,
    }
