"""What the detector saw in a frame that its points do not show, and the notes that tell of it."""

from collections import Counter
from typing import NamedTuple, TypeAlias

import numpy as np

from hlvm._util import counted
from hlvm.radar._processing.plan import Plan
from hlvm.radar._weights import Hits

Peak: TypeAlias = tuple[float, float]  # its SINR in dB, and its range in metres

# A peak of this SINR is no accident of the noise, so the user is told if it is left out.
_STRONG_DB = 25
_TOLD_IF_WEAK = ("ridge", "speed in doubt")
# Real receivers' noise reaches 1.3, and that of a room full of movers 2.
_DIRECTIONAL = 4.0
_MOST_SPIKES_NAMED = 4

_TOLD = {
    "outside sector": "A strong echo came from outside the sector in {frames}, and is not listed. "
    "The strongest was {peak}. --sector (sector=) and --elevation widen the search, and "
    "--rejected lists such echoes.",
    "no direction": "A strong echo fits no direction in {frames}, so its angle is a guess, with a "
    "deviation to match. The strongest was {peak}. Many reflectors in one cell do that, and so "
    "does a wrong or stale calibration.",
    "ridge": "A ridge fills every speed at one range in {frames}, and hides weaker echoes there. "
    "The strongest was {peak}. Interference from a radar with the same slope does that, and so "
    "does a spur, or a body far too fast for the Doppler axis.",
    "overlap": "Strong echoes at one range share bands of the Doppler division in {frames}. The "
    "weaker could not be told apart, so its speed is unknown and it is not listed. The strongest "
    "such was {peak}. That needs the right tx_steps and tx_positions, and a calibrated radar.",
    "speed in doubt": "A speed past the Doppler axis is in doubt in {frames}. It was read from the "
    "phases between the transmitters, and no slow echo shows that those are right. The strongest "
    "such echo was {peak}. Calibrate the radar to be sure.",
}


class Sightings(NamedTuple):
    """Of one frame."""

    hits: Hits
    coherence: float  # how much of each channel's noise the others predict
    strongest: dict[str, Peak]  # of each kind in `_TOLD` that the frame has


class Log:
    """Gathers the sightings of a recording, so that each kind is told once."""

    def __init__(self) -> None:
        self._frames: Counter[str] = Counter()
        self._strongest: dict[str, Peak] = {}
        self._chirps_hit = self._chirps = 0
        self._lift = 1.0
        self._spikes: set[int] = set()

    def add(self, seen: Sightings, plan: Plan) -> None:
        frames, hits = self._frames, seen.hits
        frames["all"] += 1
        # In a frame of a few loops, static echoes are among what passes for noise.
        if seen.coherence > _DIRECTIONAL and plan.radar.loops >= 8:
            frames["jammed"] += 1
        if hits.chirps:
            frames["hit"] += 1
            self._chirps_hit += hits.chirps
            self._chirps += plan.chirps
            self._lift = max(self._lift, hits.lift)
        if hits.spikes:
            frames["spiked"] += 1
            self._spikes.update(hits.spikes)
        for kind, peak in seen.strongest.items():
            if peak[0] > _STRONG_DB or kind in _TOLD_IF_WEAK:
                frames[kind] += 1
                self._strongest[kind] = max(peak, self._strongest.get(kind, peak))

    def notes(self) -> list[str]:
        def frames(kind: str) -> str:
            return f"{self._frames[kind]:,} of {counted(self._frames['all'], 'frame')}"

        notes = []
        if self._frames["hit"]:
            notes.append(
                "Bursts of noise, such as mutual interference from another radar, hit "
                f"{self._chirps_hit:,} of "
                f"{counted(self._chirps, 'chirp')} in {frames('hit')}, and were weighted down. The "
                f"floor would have been {'up to ' * (self._frames['hit'] > 1)}"
                f"{10 * np.log10(self._lift):.1f} dB higher."
            )
        if self._spikes:
            named = ", ".join(map(str, sorted(self._spikes)[:_MOST_SPIKES_NAMED]))
            notes.append(
                f"Every chirp has a spike at sample {named} in {frames('spiked')}, as from "
                "a fault of the converter. It was taken out."
            )
        if self._frames["jammed"]:
            notes.append(
                f"Interference from one direction, such as another radar, was seen in "
                f"{frames('jammed')}. It is nulled, with any weak echo from there."
            )
        return notes + [
            words.format(
                frames=frames(kind), peak="{:.0f} dB at {:.3g} m".format(*self._strongest[kind])
            )
            for kind, words in _TOLD.items()
            if kind in self._strongest
        ]
