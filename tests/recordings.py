"""The real recordings of ../shared/data as (loop, channel, sample), and frames made in bins."""

import numpy as np
from scipy.io import loadmat

from hlvm.radar import Radar

LINE = [(0, 0), (0.5, 0), (1, 0), (1.5, 0)]
RAISED = [(0, 0.5), (1, 0), (2, 0.5)]


def described(**changes):
    """Two transmitters and four receivers, with 0.31 m and 0.34 m/s a bin."""
    settings = {
        "start_ghz": 77,
        "slope_mhz_per_us": 30,
        "sample_rate_msps": 4,
        "samples": 64,
        "chirp_us": 90,
        "loops": 32,
        "rx_positions": LINE,
        "tx_positions": [(0, 0), (2, 0)],
        "axes": ["loop", "channel", "sample"],
    }
    return Radar(**settings | changes)


def street(shared):
    samples = loadmat(shared("data/street/frame.mat"))["adcData"].transpose(1, 3, 2, 0)
    radar = described(slope_mhz_per_us=21.0017, samples=128, chirp_us=60, loops=255)
    return samples.reshape(255, 8, 128), radar


def noise_of(radar, rng):
    shape = (radar.loops, radar.transmitters * radar.receivers, radar.samples)
    return rng.standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)


def echo(radar, range_bin, doppler_bin, azimuth_deg, sinr_db, elevation_deg=0):
    """Its SINR is that of the best beam at its peak, after Hann windows, in noise of power 1."""
    places = np.add(
        np.reshape(radar.tx_positions, (radar.transmitters, 1, -1)),
        np.reshape(radar.rx_positions, (radar.receivers, -1)),
    )
    places = places.reshape(radar.transmitters * radar.receivers, -1)
    azimuth, elevation = np.radians([azimuth_deg, elevation_deg])
    path = places @ [np.sin(azimuth) * np.cos(elevation), np.sin(elevation)][: places.shape[1]]
    loop, channel, sample = np.ogrid[: radar.loops, : len(places), : radar.samples]
    time = loop + channel // radar.receivers / radar.transmitters
    slow = np.exp(2j * np.pi * (doppler_bin * time / radar.loops + path[channel]))
    tone = slow * np.exp(2j * np.pi * range_bin * sample / radar.samples)
    return tone * np.sqrt(10 ** (sinr_db / 10) * 1.5**2 / tone.size)


def bursts(radar, rng, power_db=40, azimuth_deg=40):
    """Another radar, which crosses a third of the chirps for a tenth of their length."""
    chirps, length = radar.loops * radar.transmitters, radar.samples // 10
    x = np.zeros((chirps, 1, radar.samples), complex)
    for chirp in np.flatnonzero(rng.random(chirps) < 1 / 3):
        start, sweep = rng.integers(radar.samples - length), np.arange(length) ** 2 / (2 * length)
        x[chirp, 0, start : start + length] = np.exp(2j * np.pi * (sweep + rng.random()))
    phases = np.pi * np.arange(radar.receivers)[:, np.newaxis] * np.sin(np.radians(azimuth_deg))
    return 10 ** (power_db / 20) * (x * np.exp(1j * phases)).reshape(radar.loops, -1, radar.samples)


def in_bins(rows, radar):
    """(rows, 3): range bin, Doppler bin and azimuth."""
    speeds = np.nan_to_num(rows["velocity_mps"]) / radar.velocity_bin_mps
    return np.column_stack([rows["range_m"] / radar.range_bin_m, speeds, rows["angle_deg"]])


def lists(rows, radar, truth, limits=(1, 1, 5)):
    """For each true (range bin, Doppler bin, azimuth, ...), whether a row lies beside it."""
    apart = np.abs(in_bins(rows, radar)[:, np.newaxis] - np.array(truth)[:, :3])
    return (apart < limits).all(axis=2).any(axis=0)
