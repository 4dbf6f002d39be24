"""Scenes whose truth is known, as raw samples and as tables of points. Places are x + jy."""

import numpy as np

from hlvm import radar

LIGHT_MPS = 299_792_458


def described(**changes):
    """Two transmitters and four receivers, with 0.22 m and 0.25 m/s a bin."""
    settings = {
        "start_ghz": 77,
        "slope_mhz_per_us": 21,
        "sample_rate_msps": 4,
        "samples": 128,
        "chirp_us": 60,
        "loops": 64,
        "frame_ms": 100,
        "rx_positions": [0, 0.5, 1, 1.5],
        "tx_positions": [0, 2],
        "axes": ["loop", "channel", "sample"],
    }
    return radar.Radar(**settings | changes)


STREET = described()
ROOM = described(slope_mhz_per_us=60, samples=128, chirp_us=120, loops=64)  # 8 cm and 0.12 m/s
DESK = described(slope_mhz_per_us=100, sample_rate_msps=2, samples=64, loops=1, frame_ms=50)


def paths(settings, ranges, rates, leaving, arriving, amplitudes):
    """The samples of paths that leave and arrive at these sines. Amplitude 1 is an SINR of 0 dB."""
    loops, turns, samples = settings.loops, settings.transmitters, settings.samples
    hertz = (
        settings.start_ghz * 1e9
        + settings.slope_mhz_per_us * 1e6 * np.arange(samples) / settings.sample_rate_msps
    )
    time = (np.arange(loops * turns) - (loops * turns - 1) / 2).reshape(loops, turns, 1, 1)
    cycles = (
        2 * rates * time * settings.chirp_us * 1e-6 / settings.wavelength_m
        + np.reshape(settings.tx_positions, (turns, 1, 1)) * leaving
        + np.reshape(settings.rx_positions, (-1, 1)) * arriving
    )
    fast = 2 * np.outer(ranges, hertz) / LIGHT_MPS + np.outer(
        2 * rates / settings.wavelength_m, np.arange(samples) / settings.sample_rate_msps / 1e6
    )
    x = (amplitudes * np.exp(2j * np.pi * cycles)) @ np.exp(2j * np.pi * fast)
    gain = 1.5 * (1.5 if loops > 1 else 1) / x[..., 0].size / samples
    return np.sqrt(gain) * x.reshape(loops, -1, samples)


def echoes(settings, places, velocities, sinr_db, rng=None):
    """Velocities are from the radar's. With `rng`, each reflector has a phase of its own."""
    places, velocities, sinr_db = np.broadcast_arrays(np.atleast_1d(places), velocities, sinr_db)
    outward = places / np.abs(places)
    phases = 1 if rng is None else np.exp(2j * np.pi * rng.random(len(places)))
    rates, sines = (velocities / outward).real, outward.real
    return paths(settings, np.abs(places), rates, sines, sines, 10 ** (sinr_db / 20) * phases)


def mirrored(settings, place, velocity, sinr_db, wall_x, keeps=0.5):
    """The four paths between the radar and a reflector beside a wall that runs along y."""
    both = np.array([place, 2 * wall_x - place.conjugate()])
    outward = both / np.abs(both)
    rates = (np.array([velocity, -velocity.conjugate()]) / outward).real
    out, back = np.array([[0, 0, 1, 1], [0, 1, 0, 1]])
    ranges = np.abs(both)
    spreading = ranges[0] ** 2 / (ranges[out] * ranges[back])
    return paths(
        settings,
        (ranges[out] + ranges[back]) / 2,
        (rates[out] + rates[back]) / 2,
        outward.real[out],
        outward.real[back],
        10 ** (sinr_db / 20) * (-keeps) ** (out + back) * spreading,
    )


def noisy(x, rng):
    return x + rng.standard_normal((*x.shape, 2)) @ [1, 1j] / np.sqrt(2)


def anywhere(rng, count, near=3, far=26, degrees=55):
    angles = np.radians(rng.uniform(-degrees, degrees, count))
    return rng.uniform(near, far, count) * 1j * np.exp(-1j * angles)


def among_movers(rng, own, count=30):
    """Places, and velocities from the radar's: a third of them move."""
    velocities = rng.uniform(1, 6, count) * np.exp(2j * np.pi * rng.random(count))
    return anywhere(rng, count), np.where(np.arange(count) % 3, 0, velocities) - own


def car(rng, centre, heading, count=30):
    """Reflectors about the outline of a car of 4.5 by 1.8 m, and how their strengths differ."""
    along, across = rng.uniform(-1, 1, (2, count))
    is_side = rng.random(count) < 0.7
    outline = np.where(
        is_side, 2.25 * along + 0.9j * np.sign(across), 2.25 * np.sign(along) + 0.9j * across
    )
    return centre + outline * heading / abs(heading), rng.normal(0, 4, count)


def walker(place, velocity, time_s, rng):
    """A trunk of three reflectors and four limbs: places, velocities and relative strengths."""
    swing = np.array([0, 0, 0, 1, -1, -0.5, 0.5])
    phase, speed = 2 * np.pi * 0.9 * time_s, abs(velocity)
    facing = velocity / speed if speed else 1j
    body = np.array([0, 0.1 + 0.15j, -0.05 - 0.15j, 0.1j, -0.1j, 0.22j, -0.22j])
    places = place + facing * (body + swing * speed / 5.6 * np.sin(phase))
    velocities = velocity * (1 + swing * np.cos(phase)) + rng.normal(0, 0.02, 7)
    return places, velocities, np.array([0, -4, -4, -11, -11, -14, -14]) + rng.normal(0, 3, 7)


def stroll(rng, times, abrupt=False):
    """The places of someone who walks from spot to spot in a room, and stands a while at each."""
    spots = [anywhere(rng, 1, 2, 8, 45)[0]]
    clock, places = [0.0], [spots[0]]
    while clock[-1] < times[-1]:
        spot = anywhere(rng, 1, 2, 8, 45)[0]
        if abs(spot - places[-1]) > 2:
            arrival = clock[-1] + abs(spot - places[-1]) / rng.uniform(0.8, 1.4)
            clock += [arrival, arrival + rng.uniform(1, 4)]
            places += [spot, spot]
    lags = np.linspace(-1, 1, 21)[:, np.newaxis] * (0 if abrupt else 0.4)
    return lambda t: np.interp(t + lags, clock, places).mean(axis=0)


def five_people(rng, seconds=30, limbs=True, abrupt=False, furniture=12):
    """Raw frames of `ROOM`, and the people's places in each."""
    times = np.arange(0, seconds, 0.1)
    walks = []
    while len(walks) < 5:  # they may pass through one another, but do not stay within 0.6 m
        walk = stroll(rng, times, abrupt)
        are_close = [np.abs(walk(times) - other(times)) < 0.6 for other in walks]
        if all(np.convolve(close, np.ones(15)).max() < 15 for close in are_close):
            walks.append(walk)
    places = np.array([walk(times) for walk in walks]).T
    velocities = np.array([(walk(times + 0.005) - walk(times - 0.005)) / 0.01 for walk in walks]).T
    room = echoes(ROOM, anywhere(rng, furniture, 1, 9.5), 0, rng.uniform(30, 50, furniture), rng)

    def frame(n):
        x = room
        for k, (place, velocity) in enumerate(zip(places[n], velocities[n], strict=True)):
            parts = walker(place, velocity, times[n] + k, rng) if limbs else (place, velocity, 0)
            x = x + echoes(
                ROOM,
                *parts[:2],
                parts[2] + 40 - 20 * np.log10(abs(place) / 3),
                rng if limbs else None,
            )
        return noisy(x, rng)

    return map(frame, range(len(times))), places


def hand_in_a_room(rng, frames=1000):
    """Raw frames of `DESK`: one target within a metre, its double bounce, and a room of echoes."""
    times = np.arange(frames) * DESK.frame_ms / 1e3
    ranges = 0.6 + 0.28 * np.sin(times * rng.uniform(0.5, 1.5)) + 0.05 * np.sin(2.3 * times)
    places = ranges * 1j * np.exp(-0.4j * np.sin(times * rng.uniform(0.2, 0.6)))
    room = echoes(DESK, anywhere(rng, 14, 0.3, 2.8), 0, rng.uniform(25, 45, 14), rng)

    def frame(place):
        strengths = 45 + rng.normal(0, 2) - np.array([0, rng.uniform(10, 25)])
        return noisy(room + echoes(DESK, place * np.array([1, 2]), 0, strengths), rng)

    return map(frame, places), places


def table(frames, period_s=0.1, rng=None, errors=(0.03, 0.03, 0.5), states_errors=False):
    """A chip's point cloud. Each frame is places, velocities from the radar's, and maybe SINRs."""
    names = ["frame", "time_s", "range_m", "velocity_mps", "angle_deg", "sinr_db"]
    names += ["range_std_m", "velocity_std_mps", "angle_std_deg"] * states_errors
    rows = []
    for n, parts in enumerate(frames):
        places, velocities, sinr_db = np.broadcast_arrays(
            np.atleast_1d(parts[0]), parts[1], (*parts, 30)[2]
        )
        measured = np.array(
            [
                abs(places),
                (velocities * abs(places) / places).real,
                np.degrees(np.arctan2(places.real, places.imag)),
            ]
        ).T
        if rng is not None:
            measured += errors * rng.standard_normal(measured.shape)
        rows += [
            (n, n * period_s, *each, db, *errors * states_errors)
            for each, db in zip(measured, sinr_db, strict=True)
        ]
    return np.array(rows, [(name, int if name == "frame" else float) for name in names])


def places_of(rows):
    return rows["x_m"] + 1j * rows["y_m"]
