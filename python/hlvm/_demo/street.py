"""A simulated street, as an AWR1843BOOST with two transmitters samples it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hlvm._util import Complexes, Floats, complex_normal
from hlvm.radar import Radar

RADAR = Radar(
    start_ghz=77,
    slope_mhz_per_us=21.0017,
    sample_rate_msps=4,
    samples=128,
    chirp_us=60,
    loops=64,
    frame_ms=100,
    rx_positions=[0, 0.5, 1, 1.5],
    tx_positions=[0, 2],
    axes=["loop", "channel", "sample"],
)
SHAPE = (RADAR.loops, 8, RADAR.samples)
LIFT_DB = 25  # how far the other radar lifts the floor
_LIGHT_MPS = 299_792_458
_HANN_BINS = 1.5  # the noise bandwidth of the taper on each axis


class Reflector(NamedTuple):
    """A point. Places and velocities are x + jy, and the SINR is that of its peak in noise."""

    name: str
    start_m: complex
    velocity_mps: complex
    sinr_db: float

    def place_m(self, time_s: Floats | float) -> Complexes:
        return np.asarray(self.start_m + self.velocity_mps * time_s)


REFLECTORS = (
    Reflector("car", -3 + 25j, -6j, 40),
    Reflector("cyclist", 5 + 7j, -0.4 + 3.8j, 24),
    Reflector("walker", -5 + 6j, -0.2 + 1.3j, 20),
    Reflector("child", 4 + 20j, -1 - 1j, 18),
    Reflector("van", -9 + 10j, 0, 55),  # as strong as the near echoes of a real street
    Reflector("sign", 11 + 21j, 0, 22),
)


def simulate(
    index: int,
    rng: np.random.Generator,
    *,
    interfered: bool,
    reflectors: Sequence[Reflector] = REFLECTORS,
) -> Complexes:
    """The samples of one frame, in noise of unit power."""
    chirp, receiver, sample = np.ogrid[: 2 * RADAR.loops, :4, : RADAR.samples]
    across = 2 * (chirp % 2) + receiver / 2  # in wavelengths
    time_s = middle_s(index) + (chirp - chirp.mean()) * RADAR.chirp_us / 1e6
    hertz = RADAR.start_ghz * 1e9 + RADAR.slope_mhz_per_us * 1e6 * sample / RADAR.sample_rate_msps
    samples = complex_normal(rng, *SHAPE)
    for reflector in reflectors:
        place = reflector.place_m(time_s)
        beat = _phasor(2 * abs(place) * hertz / _LIGHT_MPS)
        steering = _phasor(across * place.real / abs(place))
        power = 10 ** (reflector.sinr_db / 10) * _HANN_BINS**2 / samples.size
        samples += (np.sqrt(power) * steering * beat).reshape(SHAPE)
    return samples + _another_radar(rng) if interfered else samples


def truth(index: int) -> Floats:
    """Each reflector's range in metres, radial velocity and sine, in the middle of a frame."""
    places = np.array([reflector.place_m(middle_s(index)) for reflector in REFLECTORS])
    velocities = np.array([reflector.velocity_mps for reflector in REFLECTORS])
    outwards = places / abs(places)
    return np.column_stack([abs(places), (velocities / outwards).real, outwards.real])


def middle_s(index: int) -> float:
    assert RADAR.frame_ms is not None
    return index * RADAR.frame_ms / 1e3 + RADAR.loops * RADAR.chirp_us / 1e6


def _another_radar(rng: np.random.Generator) -> Complexes:
    """Its chirp crosses a third of ours for 12 samples, from +40 degrees."""
    bursts = np.zeros((2 * RADAR.loops, RADAR.samples), complex)
    for chirp in np.flatnonzero(rng.random(len(bursts)) < 1 / 3):
        start = rng.integers(RADAR.samples - 12)
        sweep = (np.arange(12) - 6 + rng.uniform(-0.5, 0.5)) ** 2 / 24  # once across the band
        bursts[chirp, start : start + 12] = _phasor(sweep + rng.random())
    bursts *= np.sqrt(10 ** (LIFT_DB / 10) / np.mean(abs(bursts) ** 2))
    receivers = _phasor(np.arange(4) / 2 * np.sin(np.radians(40)))
    return (bursts[:, np.newaxis] * receivers[:, np.newaxis]).reshape(SHAPE)


def _phasor(cycles: Floats) -> Complexes:
    return np.asarray(np.exp(2j * np.pi * cycles))
