"""What people run on a frame in place of hlvm.

A frame is (loop, channel, sample), from two transmitters and a half-wavelength line. Each pipeline
gives rows of Doppler bin, range bin, sine and score, for what scores more than `least`.
"""

import numpy as np

from hlvm._detection import detect
from hlvm._util import AnyArray, Complexes, Floats, Integers

_BEAMS = 64


def cfar(frame: Complexes, least: float) -> Floats:
    """Two FFTs, a cell-averaging CFAR on the channels' summed power, and an FFT for each angle."""
    from scipy import ndimage

    cube = _transform(frame)
    power = np.sum(cube.real**2 + cube.imag**2, axis=1)
    wide, guard = (n * n * ndimage.uniform_filter(power, n, mode="wrap") for n in (13, 5))
    ratio = power * (13**2 - 5**2) / (wide - guard)
    is_top = power == ndimage.maximum_filter(power, 3, mode="wrap")
    rows, bins = np.nonzero(is_top & (ratio > least))
    return peak_rows(rows, bins, cube[rows, :, bins], len(cube), ratio[rows, bins])


def cfar_with_zeroing(frame: Complexes, least: float) -> Floats:
    """The same, with the samples set to zero whose power is ten times the median."""
    chirps = frame.reshape(2 * len(frame), -1, frame.shape[2])
    power = np.sum(chirps.real**2 + chirps.imag**2, axis=1, keepdims=True)
    return cfar((chirps * (power < 10 * np.median(power[::8]))).reshape(frame.shape), least)


def paper(frame: Complexes, least: float) -> Floats:
    """Two FFTs, and the paper's detector with each Doppler bin as a window.

    It lists every cell of an echo, so only their peaks are kept, as for the CFAR.
    """
    from scipy import ndimage

    cube = _transform(frame)
    doppler = _signed(np.arange(len(cube)), len(cube))
    cube[:, cube.shape[1] // 2 :] *= _second_slot(doppler, len(cube))[:, np.newaxis]
    found = detect(cube, method="paper", threshold=least, threads=1, progress=False)
    windows, bins = found.targets["window"], found.targets["bin"]
    sizes = np.zeros((len(cube), cube.shape[2]))
    sizes[windows, bins] = np.abs(found.targets["amplitude"])
    is_top = (sizes == ndimage.maximum_filter(sizes, 3, mode="wrap"))[windows, bins]
    sines = np.sin(np.radians(found.targets["angle_deg"]))
    scores = np.asarray(found.statistic)[windows]
    return np.column_stack([doppler[windows], bins, sines, scores]).compress(is_top, axis=0)


def peak_rows(
    rows: Integers, bins: Integers, cells: Complexes, loops: int, scores: Floats
) -> Floats:
    """The rows for peaks of the cube, each with the angle of its strongest plain beam."""
    doppler = _signed(rows, loops)
    cells[:, cells.shape[1] // 2 :] *= _second_slot(doppler, loops)
    sines = 2 * np.fft.fftfreq(_BEAMS)[np.abs(np.fft.fft(cells, _BEAMS)).argmax(axis=1)]
    return np.column_stack([doppler, bins, sines, scores])


def taper(loops: int, samples: int) -> Floats:
    """Hann windows along both axes, which keep a tone's amplitude."""
    slow, fast = (np.sin(np.pi * (np.arange(n) + 0.5) / n) ** 2 * 2 / n for n in (loops, samples))
    return np.outer(slow, fast)[:, np.newaxis]


def _transform(frame: Complexes) -> Complexes:
    from scipy import fft

    loops, _, samples = frame.shape
    return np.asarray(fft.fft2(frame * taper(loops, samples), axes=(0, 2), overwrite_x=True))


def _signed(rows: Integers, loops: int) -> AnyArray:
    return (rows + loops // 2) % loops - loops // 2


def _second_slot(doppler: Integers, loops: int) -> Complexes:
    """What undoes the phase that a mover gains between the two transmitters' chirps."""
    return np.asarray(np.exp(-1j * np.pi * doppler / loops))[:, np.newaxis]
