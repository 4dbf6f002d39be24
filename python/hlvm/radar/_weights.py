"""The detector's transforms and its weights against interference, for use without the detector."""

from typing import TYPE_CHECKING, Any, NamedTuple

from hlvm._core import kernels
from hlvm._util import Floats

if TYPE_CHECKING:
    from hlvm._core import Spectra as Spectra
else:
    Spectra = Any  # each instruction set has a class of its own


class Hits(NamedTuple):
    """What interference did to a frame."""

    chirps: int
    lift: float  # the floor without the weights, over that with them
    spikes: tuple[int, ...]  # the samples at which every chirp has a spike


def fft() -> Any:
    """SciPy's transforms are slow to import, but far faster than NumPy's in single precision."""
    import scipy.fft

    return scipy.fft


def spectra_for(loop_taper: Floats, sample_taper: Floats, lobe: int, is_real: bool) -> Spectra:
    """Both transforms of (loop, channel, sample), in single precision.

    Its `cube` overwrites complex samples. Zero Doppler is row `loops // 2`, and real samples have
    only the bins up to the middle one. An echo at rest leaves nothing `lobe` rows away.
    Its `weigh_down` mitigates a cube's interference in place, and gives the fields of `Hits`.
    """
    return kernels().Spectra(loop_taper, sample_taper, lobe, is_real)
