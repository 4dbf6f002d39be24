"""OpenRadar on a frame, in the form of the other rivals in hlvm._demo.rivals."""

import importlib.util

import numpy as np
from scipy import ndimage

from frame_scenes import Array
from hlvm._demo.rivals import peak_rows


def has_openradar() -> bool:
    return importlib.util.find_spec("mmwave") is not None


def openradar(frame: Array, least: float) -> Array:
    """OpenRadar's transforms and its CFAR along each axis, in the order of its demo, but with Hann
    windows. Its own steering vectors need NumPy before 1.24, so the angles are an FFT's.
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
    return peak_rows(rows, bins, cube[bins, :, rows], loops, score[bins, rows])
