"""What people run on a frame in place of hlvm. Each gives rows of Doppler bin, range bin, sine and
a score, for the peaks whose score passes `least`. A frame is (loop, channel, sample) from two
transmitters and a half-wavelength line.
"""

import importlib.util

import numpy as np
from scipy import fft, ndimage

from frame_scenes import Array, taper

_BEAMS = 64


def _rows(doppler: Array, bins: Array, cells: Array, loops: int, scores: Array) -> Array:
    cells[:, cells.shape[1] // 2 :] *= np.exp(-1j * np.pi * doppler / loops)[:, np.newaxis]
    sines = 2 * fft.fftfreq(_BEAMS)[np.abs(fft.fft(cells, _BEAMS)).argmax(axis=1)]
    return np.column_stack([doppler, bins, sines, scores])


def _signed(rows: Array, loops: int) -> Array:
    return (rows + loops // 2) % loops - loops // 2


def cfar(frame: Array, least: float = 4.0) -> Array:
    """Two FFTs, a cell-averaging CFAR on the channels' summed power, and an FFT for each angle."""
    loops, _, samples = frame.shape
    cube = fft.fft2(frame * taper(loops, samples), axes=(0, 2), overwrite_x=True)
    power = np.sum(cube.real**2 + cube.imag**2, axis=1)
    wide, guard = (n * n * ndimage.uniform_filter(power, n, mode="wrap") for n in (13, 5))
    ratio = power * (13**2 - 5**2) / (wide - guard)
    is_top = power == ndimage.maximum_filter(power, 3, mode="wrap")
    rows, bins = np.nonzero(is_top & (ratio > least))
    return _rows(_signed(rows, loops), bins, cube[rows, :, bins], loops, ratio[rows, bins])


def cfar_with_zeroing(frame: Array, least: float = 4.0) -> Array:
    """The same, with the samples set to zero whose power is ten times the median."""
    chirps = frame.reshape(2 * len(frame), -1, frame.shape[2])
    power = np.sum(chirps.real**2 + chirps.imag**2, axis=1, keepdims=True)
    return cfar((chirps * (power < 10 * np.median(power[::8]))).reshape(frame.shape), least)


def has_openradar() -> bool:
    return importlib.util.find_spec("mmwave") is not None


def openradar(frame: Array, least: float = 8.0) -> Array:
    """OpenRadar's transforms and its CFAR along each axis, in the order of its demo, but with Hann
    windows. Its own steering vectors need NumPy before 1.24, so the angles are as above.
    """
    from mmwave import dsp

    loops, channels, samples = frame.shape
    hann = dsp.utils.Window.HANNING
    ranges = dsp.range_processing(frame.reshape(2 * loops, channels // 2, samples), hann)
    log_power, cube = dsp.doppler_processing(ranges, num_tx_antennas=2, window_type_2d=hann)
    floors = [
        np.apply_along_axis(dsp.ca_, axis, log_power, guard_len=4, noise_len=16, l_bound=0)
        for axis in (1, 0)
    ]
    score = log_power - np.maximum(floors[0][:, 1], floors[1][1])
    is_top = log_power == ndimage.maximum_filter(log_power, 3, mode="wrap")
    bins, rows = np.nonzero(is_top & (score > least))
    return _rows(_signed(rows, loops), bins, cube[bins, :, rows], loops, score[bins, rows])
