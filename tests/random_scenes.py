"""Kinds of random scene that differ in what they show of a wrong description.

Each takes a `Rig` and a generator, and gives frames. The noise is 4 counts, and each antenna has
its own errors of gain and phase. `bench/capture_checks.py` runs them too.
"""

import numpy as np

from rig import LEAKAGE, Echo

# The gain of a TI receiver at each share of the range axis, roughly as the real recordings show it.
_SHARES = [0, 0.03, 0.15, 0.9, 0.96, 1]
_GAINS_DB = [-5, -5, 0, 0, -10, -5]


def _frames(made, rng, count, echoes, degrees, **options):
    tx, rx = (
        10 ** (rng.normal(0, 1, n) / 20) * np.exp(1j * np.radians(rng.normal(0, degrees, n)))
        for n in (max(len(made.steps), 3), 4)
    )
    return made.frames(count, echoes, seed=rng.integers(2**32), tx_gains=tx, rx_gains=rx, **options)


def _bins(made):
    return made.samples / (1 if made.sampling else 2)


def _anywhere(rng, nearest, farthest, weakest, strongest):
    speed = rng.uniform(-15, 15) * rng.integers(2)
    direction = rng.uniform(-50, 50), rng.uniform(-20, 20)
    amplitude = weakest * (strongest / weakest) ** rng.random()
    return Echo(rng.uniform(nearest, farthest), speed, *direction, amplitude)


def _by_radar_equation(rng, made, range_bins, doppler_bins, azimuth_deg):
    """5 counts at half of the range, with cross-sections that scatter by 8 dB."""
    amplitude = 5 * (_bins(made) / 2 / range_bins) ** 2 * 10 ** (rng.normal(0, 8) / 20)
    elevation = rng.normal(0, 8)
    return Echo(range_bins, doppler_bins, azimuth_deg, elevation, min(amplitude, 2000), True)


def even(made, rng):
    """Six frames of 1 to 8 echoes of 10 to 300 counts, anywhere in the nearer 80% of the range.

    Half of the echoes move, but keep their range. Half of the scenes have leakage.
    """
    echoes = [_anywhere(rng, 5, 0.8 * _bins(made), 10, 300) for _ in range(rng.integers(1, 9))]
    return _frames(made, rng, 6, echoes + [LEAKAGE] * rng.integers(2), degrees=10)


def sparse(made, rng):
    """One frame of 1 to 4 echoes of 3 to 100 counts, out to 95% of the range, with no leakage."""
    echoes = [_anywhere(rng, 4, 0.95 * _bins(made), 3, 100) for _ in range(rng.integers(1, 5))]
    return _frames(made, rng, 1, echoes, degrees=3)


def faint(made, rng):
    """Three frames of 3 to 8 echoes of 1 to 10 counts in the nearer half, with no leakage."""
    echoes = [_anywhere(rng, 4, _bins(made) / 2, 1, 10) for _ in range(rng.integers(3, 9))]
    return _frames(made, rng, 3, [echo._replace(travels=True) for echo in echoes], degrees=5)


def room(made, rng):
    """Six frames of leakage, 20 things at rest and two people, through a receiver's filter."""
    bins = _bins(made)
    places = [(rng.uniform(5, 0.95 * bins), 0, rng.uniform(-60, 60)) for _ in range(20)]
    for _ in range(2):
        person = rng.uniform((8, -4, -45), (0.6 * bins, 4, 45))
        places += [person, person + rng.normal(0, (0.3, 1.5, 2))]
    echoes = [_by_radar_equation(rng, made, *place) for place in places]
    echoes = [echo._replace(travels=bool(echo.doppler_bins)) for echo in echoes]
    echoes.append(Echo(rng.uniform(0.7, 2.5), 0, rng.uniform(-80, 80), 0, rng.uniform(30, 600)))
    x = _frames(made, rng, 6, echoes, degrees=7, noise=0)
    shares = np.arange(made.samples) / made.samples
    gains = 10 ** (np.interp(shares, _SHARES, _GAINS_DB) / 20)
    noise = np.fft.ifft(np.fft.fft(4 * rng.standard_normal((*x.shape, 2)) @ [1, 1j]) * gains)
    return np.round(x + (noise if made.sampling else noise.real))


def road(made, rng):
    """Four frames from a vehicle, so that nothing is at rest but leakage, in half of the scenes."""
    speed, azimuths = rng.uniform(3, 12), rng.uniform(-60, 60, rng.integers(4, 11))
    echoes = [
        _by_radar_equation(
            rng, made, rng.uniform(8, 0.9 * _bins(made)), -speed * np.cos(np.radians(at)), at
        )
        for at in azimuths
    ]
    return _frames(made, rng, 4, echoes + [LEAKAGE] * rng.integers(2), degrees=5)


SCENES = {scene.__name__: scene for scene in (even, sparse, faint, room, road)}


def with_bursts(frames, rng):
    """Another radar, 35 to 45 dB over the noise, hits a tenth of one chirp in three."""
    chirps = frames.reshape(-1, *frames.shape[-2:]).copy()
    length, amplitude = chirps.shape[2] // 10, 4 * np.sqrt(2) * 10 ** (rng.uniform(35, 45) / 20)
    wave = np.exp(1j * np.pi * np.arange(chirps.shape[1])[:, None] * rng.uniform(-0.8, 0.8))
    for chirp in np.flatnonzero(rng.random(len(chirps)) < 1 / 3):
        start, sweep = rng.integers(chirps.shape[2] - length), np.arange(length) ** 2 / (2 * length)
        burst = amplitude * wave * np.exp(2j * np.pi * (sweep + rng.random()))
        chirps[chirp, :, start : start + length] += burst
    return np.round(chirps).reshape(frames.shape)
