"""From a frame's samples to its cube of Doppler rows, channels and range bins."""

from dataclasses import dataclass

import numpy as np

from hlvm._util import AnyArray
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

    @classmethod
    def of(cls, decoded: AnyArray, plan: Plan) -> "Cube":
        """It may overwrite the samples."""
        chirp = decoded[len(decoded) // 2, 0]
        scale, is_whole = 1.0, bool((chirp == chirp.round()).all())
        if not _SMALLEST < np.abs(chirp).max() < _LARGEST:
            scale, is_whole = float(np.abs(decoded).max()), False
            decoded = decoded / scale
        is_real = not np.iscomplexobj(decoded)
        spectra = plan.spectra(is_real)
        z = spectra.cube(np.ascontiguousarray(decoded, np.float32 if is_real else np.complex64))
        z, hits = weigh_down(z, spectra, plan.turns, plan.constants)
        return cls(np.ascontiguousarray(z[:, :, : plan.bins]), scale, is_whole, hits)
