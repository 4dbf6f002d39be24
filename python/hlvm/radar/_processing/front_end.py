"""From a frame's samples to its cube of Doppler rows, channels and range bins."""

from dataclasses import dataclass, field

import numpy as np

from hlvm._util import AnyArray, Floats
from hlvm.radar._processing.plan import Plan
from hlvm.radar._weights import Hits, weigh_down

# Single precision holds the squares of samples between these.
_SMALLEST, _LARGEST = 1e-9, 1e9


@dataclass(frozen=True)
class Cube:
    """Single precision, in units of `scale`, with the interference weighted down."""

    z: AnyArray
    scale: float
    is_whole: bool  # the samples were whole numbers
    hits: Hits
    # Under Doppler division: what was made of each cell, and the peaks whose band is unknown.
    made: AnyArray = field(default_factory=lambda: np.zeros(0, np.uint8))
    overlaps: dict[str, Floats] | None = None

    @classmethod
    def of(cls, decoded: AnyArray, plan: Plan) -> "Cube":
        """It may overwrite the samples."""
        decoded = decoded[: plan.radar.loops]
        chirp = decoded[len(decoded) // 2, 0]
        scale, is_whole = 1.0, bool((chirp == chirp.round()).all())
        if not _SMALLEST < np.abs(chirp).max() < _LARGEST:
            scale, is_whole = float(np.abs(decoded).max()), False
            decoded = decoded / scale
        is_real = not np.iscomplexobj(decoded)
        spectra = plan.spectra(is_real)
        z = spectra.cube(np.ascontiguousarray(decoded, np.float32 if is_real else np.complex64))
        z, hits = weigh_down(z, spectra, plan.turns[: z.shape[1]], plan.constants)
        if not plan.code.steps:
            return cls(np.ascontiguousarray(z[:, :, : plan.bins]), scale, is_whole, hits)
        z = np.ascontiguousarray(plan.code.demodulated(z[:, :, : plan.bins]))
        return cls(z, scale, is_whole, hits, *plan.kernel.separate_bands(z, is_whole))
