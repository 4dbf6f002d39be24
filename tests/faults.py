"""Simulated frames with a fault each: other radars, weather, and a radar's own imperfections.

A scene takes a generator, and gives a radar, its samples, and the true echoes as (range bin,
Doppler bin, azimuth, SINR in dB). `bench/frame_ablation.py` runs them too.
"""

import warnings
from functools import cache, partial

import numpy as np

import hlvm
from recordings import bursts, described, echo, in_bins, noise_of

SLOPE, RATE, CHIRP_US = 20, 4, 55


@cache
def radar_of(transmitters=2, receivers=4, loops=64, samples=128, **changes):
    return described(
        tx_positions=[receivers * n / 2 for n in range(transmitters)],
        rx_positions=[n / 2 for n in range(receivers)],
        loops=loops,
        samples=samples,
        **{"slope_mhz_per_us": SLOPE, "sample_rate_msps": RATE, "chirp_us": CHIRP_US} | changes,
    )


def echoes(radar, rng, count=8, sinr_db=(25, 50), speeds=(0, 0.47)):
    """Apart in range. The speeds are shares of the Doppler axis, either way."""
    bins = radar.samples // (2 if radar.sampling == "real" else 1)
    ranges = np.linspace(0.07, 0.9, count) * bins + rng.uniform(-1, 1, count)
    doppler = rng.choice([-1, 1], count) * rng.uniform(*speeds, count) * radar.loops
    angles, levels = rng.uniform(-50, 50, count), rng.uniform(*sinr_db, count)
    return np.column_stack([ranges, doppler * (radar.loops > 1), angles, levels])


def signal(radar, rng, truth):
    return sum(echo(radar, *row) * np.exp(2j * np.pi * rng.random()) for row in truth)


def received(radar, rng, x):
    """With noise of power 1 in each range bin, of real samples too."""
    x = x + noise_of(radar, rng)
    return np.sqrt(2) * x.real if radar.sampling == "real" else x


def from_angle(radar, rng, chirps):
    """`chirps` is (loop, turn, sample), as it reaches the first receiver."""
    sine = rng.uniform(-0.75, 0.75)
    phases = np.exp(1j * np.pi * sine * np.arange(radar.receivers))[:, np.newaxis]
    return (chirps[:, :, np.newaxis] * phases).reshape(radar.loops, -1, radar.samples)


def other_radar(radar, rng, power_db, slope, period_us, ahead_us):
    """Its chirps mixed with ours, and low-passed. It is `ahead_us` ahead in the frame's middle."""
    ours = np.arange(radar.samples) / RATE
    count = radar.loops * radar.transmitters
    starts = (np.arange(count) - count // 2).reshape(radar.loops, -1, 1) * CHIRP_US
    number, theirs = np.divmod(starts + ours + ahead_us, period_us)
    beat = SLOPE * ours - slope * theirs
    cycles = (SLOPE * ours**2 - slope * theirs**2) / 2 + rng.random(4 * count)[number.astype(int)]
    passed = (1 + (2 * beat / RATE - 1) ** 12) ** -0.5
    return from_angle(radar, rng, 10 ** (power_db / 20) * passed * np.exp(2j * np.pi * cycles))


def added(disturbance, rng, radar=None, **options):
    radar = radar or radar_of()
    truth = echoes(radar, rng, **options)
    return radar, received(radar, rng, signal(radar, rng, truth) + disturbance(radar, rng)), truth


def nothing(radar, rng):
    return 0


def creeping(radar, rng):
    return other_radar(radar, rng, 35, 9, CHIRP_US + rng.uniform(0.1, 0.3), rng.uniform(10, 25))


def standing(radar, rng):
    """Its period is ours, so it hits the same samples of every chirp."""
    return other_radar(radar, rng, 35, 14, CHIRP_US, rng.uniform(4, 10))


def wide_gap(radar, rng):
    """It hits a ninth of every chirp, in the middle."""
    is_hit = np.abs(np.arange(radar.samples) / radar.samples - 0.47) < 1 / 18
    return from_angle(radar, rng, 100 * is_hit * noise_of(radar, rng)[:, :: radar.receivers])


def sweeping(radar, rng):
    """It has our slope, so it is a tone, which passes through our ranges within a few chirps."""
    return other_radar(radar, rng, rng.uniform(10, 35), SLOPE, CHIRP_US + 0.1, rng.uniform(-3, 3))


def parallel(radar, rng):
    return other_radar(radar, rng, 5, SLOPE, CHIRP_US, -rng.uniform(0.03, 0.17))


def one_burst(radar, rng):
    chirps = np.zeros((radar.loops, radar.transmitters, radar.samples), complex)
    start = rng.integers(radar.samples // 4, 3 * radar.samples // 4)
    chirps[:, 0, start : start + 8] = 30 * np.exp(2j * np.pi * rng.random(8))
    return from_angle(radar, rng, chirps)


def spikes(radar, rng):
    """In one channel at a time."""
    x = np.zeros((radar.loops, len(radar.array), radar.samples), complex)
    at = rng.choice(x.size, x.size // (10 * radar.samples))
    x.flat[at] = 200 * np.exp(2j * np.pi * rng.random(len(at)))
    return x


def steady_spike(radar, rng):
    x = np.zeros((len(radar.array), radar.samples), complex)
    x[:, rng.integers(20, radar.samples - 20)] = 10 ** rng.uniform(0.5, 2.5) * np.exp(1j)
    return x


def rain(radar, rng, middle=7):
    """At every range and angle, in a band of speeds."""
    speeds = np.fft.fftfreq(radar.loops, 1 / radar.loops).reshape(-1, 1, 1)
    band = 10 ** rng.uniform(0.2, 1.2) * np.exp(-(((speeds - middle) / 3.5) ** 2))
    return np.fft.ifft(np.fft.fft(noise_of(radar, rng), axis=0) * band, axis=0)


def multiplied(gain, rng, radar=None, **options):
    radar = radar or radar_of()
    truth = echoes(radar, rng, **options)
    return radar, received(radar, rng, signal(radar, rng, truth) * gain(radar, rng)), truth


def antenna_errors(radar, rng, degrees=10):
    phases = rng.standard_normal((radar.transmitters, 1)) + rng.standard_normal(radar.receivers)
    return np.exp(1j * np.radians(degrees) * phases).reshape(-1, 1)


def comb(radar, rng, degrees=12):
    is_off = np.arange(radar.loops).reshape(-1, 1, 1) % rng.choice([4, 8, 16]) == 0
    return np.exp(1j * np.radians(degrees) * is_off)


def chirp_jitter(radar, rng):
    phases = 0.03 * rng.standard_normal((radar.loops, radar.transmitters, 1))
    return np.exp(1j * phases).repeat(radar.receivers, axis=1)


def sample_jitter(radar, rng):
    return np.exp(0.03j * rng.standard_normal(radar.samples))


def ragged_ends(radar, rng):
    """The first and last few samples are too weak."""
    edge = np.minimum(np.arange(radar.samples), np.arange(radar.samples)[::-1])
    return np.where(edge < rng.integers(2, 5), rng.uniform(0.3, 0.8), 1)


def imbalanced(rng):
    radar = radar_of(transmitters=1)
    truth = echoes(radar, rng, 4, (55, 65))
    x = signal(radar, rng, truth)
    return radar, received(radar, rng, x + 0.04 * noise_of(radar, rng)[0, :, :1] * x.conj()), truth


def hand_by_leakage(rng):
    radar = radar_of(slope_mhz_per_us=100)
    truth = np.array([[rng.uniform(3, 4), rng.choice([-1, 1]) * rng.uniform(1.7, 3), 10, 52]])
    leakage = echo(radar, 1.4, 0, 0, 85) * noise_of(radar, rng)[0, :, :1]
    return radar, received(radar, rng, signal(radar, rng, truth) + leakage), truth


def reflector_by_leakage(rng):
    """A small radar with real samples, in a room. Its leakage is no tone, but decays."""
    radar = radar_of(1, 3, 32, 64, sampling="real")
    truth = np.array([[b, 0, rng.uniform(-30, 30), 45] for b in (11.2, 17.1, 26.3)])
    room = [(b, 0, rng.uniform(-60, 60), rng.uniform(20, 32)) for b in np.arange(3, 31, 0.8)]
    leakage = echo(radar, 1.1, 0, 0, 80) * np.exp(-np.arange(64) / 40)
    x = signal(radar, rng, [*truth, *room]) + leakage * noise_of(radar, rng)[0, :, :1]
    return radar, received(radar, rng, x), truth


def fast(rng, transmitters, sinr_db=22):
    speeds = (0.53, transmitters / 2 - 0.03)
    return added(nothing, rng, radar_of(transmitters), sinr_db=(sinr_db,) * 2, speeds=speeds)


def pairs(rng):
    """Each cell holds two echoes, the second 3 to 15 dB weaker, on an imperfect array."""
    radar = radar_of()
    first = echoes(radar, rng, 4, (40, 50))
    second = first.copy()
    second[:, 2] -= np.sign(first[:, 2]) * rng.uniform(20, 45, 4)
    second[:, 3] -= rng.uniform(3, 15, 4)
    truth = np.vstack([first, second])
    return (
        radar,
        received(radar, rng, signal(radar, rng, truth) * antenna_errors(radar, rng, 3)),
        truth,
    )


BANDS = {
    "3 of 4": (0, 1 / 4, 2 / 4),
    "4 of 6": (0, 1 / 6, 2 / 6, 3 / 6),
    "12 of 16": tuple(n / 16 for n in (0, *range(5, 16))),
    "uneven": (0, 0.137, 0.411, 0.773),
}


def divided(radar, rng, truth, gains=1):
    """Under Doppler division, with phases of six bits."""
    chirp = np.arange(radar.loops).reshape(-1, 1, 1, 1)
    code = np.exp(2j * np.pi * np.round(64 * chirp * np.reshape(radar.tx_steps, (-1, 1, 1))) / 64)
    places = np.add.outer(radar.tx_positions, radar.rx_positions)[..., np.newaxis]
    x = 0
    for range_bin, doppler, angle, sinr_db in truth:
        wave = gains * np.exp(2j * np.pi * (places * np.sin(np.radians(angle)) + rng.random()))
        slow = (code * wave * np.exp(2j * np.pi * doppler * chirp / radar.loops)).sum(axis=1)
        size = np.sqrt(10 ** (sinr_db / 10) * 1.5**2 / (places.size * radar.loops * radar.samples))
        x = x + size * slow * np.exp(
            2j * np.pi * range_bin * np.arange(radar.samples) / radar.samples
        )
    x = x + rng.standard_normal((*x.shape, 2)) @ [1, 1j] / np.sqrt(2)
    return np.sqrt(2) * x.real if radar.sampling == "real" else x


def dividing(bands, loops=192, **changes):
    steps = BANDS[bands]
    return radar_of(
        len(steps), 4, loops, 64, tx_steps=steps, axes=("loop", "rx", "sample"), **changes
    )


def in_bands(rng, bands, degrees=0, **changes):
    radar = dividing(bands, **changes)
    truth = echoes(radar, rng, 5, (20, 60))
    gains = antenna_errors(radar, rng, degrees).reshape(-1, 4, 1)
    return radar, divided(radar, rng, truth, gains), truth


def bands_apart(rng, bands, degrees=0):
    """Two echoes at one range, of 25 to 45 dB. In a third of the frames they have one direction."""
    radar = dividing(bands)
    truth = echoes(radar, rng, 2, (25, 45))
    apart = np.subtract(*rng.choice(radar.tx_steps, 2, replace=False)) * radar.loops
    truth[:, 0] = rng.uniform(8, 56)
    truth[1, 1] = (truth[0, 1] + apart + radar.loops / 2) % radar.loops - radar.loops / 2
    truth[1, 2] = truth[int(rng.random() > 1 / 3), 2]
    gains = antenna_errors(radar, rng, degrees).reshape(-1, 4, 1)
    return radar, divided(radar, rng, truth, gains), truth


LOUD = {"sinr_db": (25, 70)}
SCENES = {
    "faint": partial(added, nothing, sinr_db=(14, 14)),
    "loud": partial(added, nothing, sinr_db=(30, 90)),
    "pairs in a cell": pairs,
    "bursts": partial(added, partial(bursts, power_db=45), sinr_db=(18, 70)),
    "weak bursts": partial(added, partial(bursts, power_db=15), sinr_db=(16, 16)),
    "bursts, real samples": partial(added, bursts, radar=radar_of(sampling="real")),
    "a burst, one loop": partial(added, one_burst, radar=radar_of(loops=1, samples=200), count=4),
    "creeping bursts": partial(added, creeping),
    "standing bursts": partial(added, standing),
    "a wide gap": partial(added, wide_gap, radar=radar_of(loops=32, samples=64)),
    "a sweeping tone": partial(added, sweeping),
    "a sweeping tone, 1 TX": partial(added, sweeping, radar=radar_of(1)),
    "a parallel radar": partial(added, parallel),
    "spikes": partial(added, spikes, **LOUD),
    "a steady spike": partial(added, steady_spike, **LOUD),
    "rain": partial(added, rain, sinr_db=(40, 50)),
    "rain about rest": partial(added, partial(rain, middle=0), sinr_db=(40, 50)),
    "noise, one loop": partial(
        added, nothing, radar=radar_of(loops=1, samples=64), count=3, sinr_db=(15, 15)
    ),
    "a comb": partial(multiplied, comb, sinr_db=(50, 65), count=3),
    "a deep comb": partial(multiplied, partial(comb, degrees=40), sinr_db=(45, 55), speeds=(0, 0)),
    "a comb on one echo": partial(multiplied, comb, sinr_db=(60, 65), count=1),
    "jitter by chirp": partial(multiplied, chirp_jitter, sinr_db=(40, 80), count=4),
    "jitter by sample": partial(multiplied, sample_jitter, sinr_db=(70, 80), count=2),
    "ragged ends": partial(multiplied, ragged_ends, sinr_db=(80, 90), count=2),
    "antenna errors": partial(multiplied, antenna_errors),
    "antenna errors, 4 TX": partial(multiplied, antenna_errors, radar=radar_of(4)),
    "antenna errors, one echo": partial(multiplied, antenna_errors, count=1),
    "large antenna errors": partial(
        multiplied, partial(antenna_errors, degrees=20), radar=radar_of(4)
    ),
    "walls with antenna errors": partial(
        multiplied, partial(antenna_errors, degrees=20), radar=radar_of(4), speeds=(0, 0)
    ),
    "imbalance": imbalanced,
    "a hand by the leakage": hand_by_leakage,
    **{f"fast, {n} TX": partial(fast, transmitters=n) for n in (2, 3, 4)},
    **{f"bands, {name}": partial(in_bands, bands=name) for name in BANDS},
    "bands, not whole": partial(in_bands, bands="4 of 6", loops=128, sampling="real"),
    "bands, antenna errors": partial(in_bands, bands="4 of 6", degrees=10),
    **{f"bands apart, {name}": partial(bands_apart, bands=name) for name in BANDS},
    "bands apart, antenna errors": partial(bands_apart, bands="4 of 6", degrees=5),
}


def process(radar, samples, **options):
    """The frame, and the notes. The checks of a capture have tests of their own."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hlvm.HlvmWarning)
        processor = hlvm.radar.Processor(radar, **options)
        return processor.process(samples.copy()), processor.notes()


def beside(rows, radar, truth, limits=(1, 1, 6)):
    """(rows, true echoes)"""
    return (np.abs(in_bins(rows, radar)[:, np.newaxis] - truth[:, :3]) < limits).all(axis=2)


@cache
def drawn(name, frames):
    rng = np.random.default_rng(0)
    scenes = (SCENES[name](rng) for _ in range(frames))
    return [(r, x.astype("c8" if np.iscomplexobj(x) else "f4"), t) for r, x, t in scenes]


def score(scenes):
    """Whether each true echo is a point, and the count of other points in each frame."""
    found, false = [], []
    for radar, samples, truth in scenes:
        near = beside(process(radar, samples)[0].points, radar, truth)
        found += near.any(axis=0).tolist()
        false.append(len(near) - near.any(axis=0).sum())
    return np.array(found), np.array(false)
