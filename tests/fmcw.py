"""An FMCW radar and a DCA1000 card, simulated from physics with none of hlvm's code."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

C = 299_792_458.0
# In half wavelengths, (along the array, up): TX2 of the three is raised.
THREE_TX = {1: (0, 0), 2: (2, 1), 4: (4, 0)}
TWO_TX = {1: (0, 0), 2: (4, 0)}


class Point(NamedTuple):
    range_m: float  # in the middle of the frame
    velocity_mps: float
    angle_deg: float
    amplitude: float = 30.0


@dataclass(frozen=True)
class Board:
    samples: int = 64
    loops: int = 32
    masks: tuple = (1, 4)
    receivers: tuple = (0, 1, 2, 3)
    lanes: int = 2
    swap: int = 0
    bits: int = 16
    two_tx: bool = False
    start_ghz: float = 77.0
    slope: float = 29.982  # MHz/us: a whole number of the chip's steps
    rate_ksps: float = 4000.0
    idle_us: float = 10.0
    adc_start_us: float = 6.0
    ramp_us: float = 80.0
    period_ms: float = 100.0

    @property
    def wavelength(self):
        middle_us = self.adc_start_us + 500 * self.samples / self.rate_ksps
        return C / (self.start_ghz * 1e9 + self.slope * 1e6 * middle_us)

    @property
    def range_bin(self):
        return C * self.rate_ksps * 1e3 / (2 * self.slope * 1e12 * self.samples)

    @property
    def velocity_bin(self):
        loop_s = len(self.masks) * (self.idle_us + self.ramp_us) * 1e-6
        return self.wavelength / (2 * loop_s * self.loops)

    def point(self, range_bins, doppler_bins, angle_deg, amplitude=30.0):
        return Point(
            range_bins * self.range_bin, doppler_bins * self.velocity_bin, angle_deg, amplitude
        )

    def frame(self, points, noise=4.0, seed=0, gains=None):
        """(loop, chirp, receiver, sample), not yet rounded. Every point is 10 degrees up."""
        rng = np.random.default_rng(seed)
        shape = (self.loops, len(self.masks), len(self.receivers), self.samples)
        chirp = np.arange(self.loops * len(self.masks)).reshape(self.loops, -1, 1, 1)
        fast = self.adc_start_us * 1e-6 + np.arange(self.samples) / (self.rate_ksps * 1e3)
        time = (chirp - chirp.mean()) * (self.idle_us + self.ramp_us) * 1e-6 + fast - fast.mean()
        tx = np.array([(TWO_TX if self.two_tx else THREE_TX)[mask] for mask in self.masks])
        along = np.add.outer(tx[:, 0], self.receivers)[..., np.newaxis] * self.wavelength / 2
        up = tx[:, 1, np.newaxis, np.newaxis] * self.wavelength / 2
        x = noise * (rng.standard_normal(shape) + 1j * rng.standard_normal(shape))
        for point in points:
            path = 2 * (point.range_m + point.velocity_mps * time)
            path = path + along * np.sin(np.radians(point.angle_deg)) + up * np.sin(np.radians(10))
            cycles = (self.start_ghz * 1e9 + self.slope * 1e12 * fast) * path / C + rng.random()
            response = 1 if gains is None else np.reshape(gains, (*shape[1:3], 1))
            x += point.amplitude * response * np.exp(2j * np.pi * cycles)
        return x

    def to_bytes(self, frame):
        i, q = np.round(frame.real).astype(int), np.round(frame.imag).astype(int)
        first, second = (q, i) if self.swap else (i, q)
        if self.lanes == 2:
            words = np.zeros(2 * frame.size, int)
            words[0::4], words[1::4] = first.ravel()[0::2], first.ravel()[1::2]
            words[2::4], words[3::4] = second.ravel()[0::2], second.ravel()[1::2]
        else:
            words = np.zeros((*frame.shape[:2], self.samples, 8), int)
            for row, lane in enumerate(self.receivers):
                words[..., lane], words[..., 4 + lane] = first[:, :, row], second[:, :, row]
        return (words % 2**self.bits).astype("<u2").tobytes()

    def cfg(self, frames=0, extra=""):
        chirps = "".join(f"chirpCfg {n} {n} 0 0 0 0 0 {m}\n" for n, m in enumerate(self.masks))
        return (
            "% A simulated radar\nsensorStop\nflushCfg\ndfeDataOutputMode 1\n"
            f"channelCfg {sum(1 << rx for rx in self.receivers)} {sum(set(self.masks))} 0\n"
            f"adcCfg {(self.bits - 12) // 2} 1\n"
            f"adcbufCfg {'-1 ' * (self.lanes == 2)}0 {self.swap} {int(self.lanes == 2)} 1\n"
            f"profileCfg 0 {self.start_ghz} {self.idle_us} {self.adc_start_us} {self.ramp_us} 0 0 "
            f"{self.slope} 1 {self.samples} {self.rate_ksps} 0 0 30\n{chirps}"
            f"frameCfg 0 {len(self.masks) - 1} {self.loops} {frames} {self.period_ms} 1 0\n"
            f"lowPower 0 0\nlvdsStreamCfg -1 0 1 0\n{extra}\nsensorStart\n"
        )

    def record(self, folder, frames, **cfg_options):
        """Write a capture and its .cfg, and give their paths."""
        (folder / "adc_data.bin").write_bytes(b"".join(map(self.to_bytes, frames)))
        (folder / "board.cfg").write_text(self.cfg(**cfg_options))
        return folder / "adc_data.bin", folder / "board.cfg"

    def assert_found(self, objects, points, bins=0.5, degrees=1.0):
        """There is one object for each point, and no other."""
        listed = np.column_stack([objects[n] for n in ("range_m", "velocity_mps", "angle_deg")])
        assert len(objects) == len(points), f"{listed.round(2)} for {points}"
        limits = (bins * self.range_bin, bins * self.velocity_bin, degrees)
        if self.loops == 1:  # it has no speed to report
            assert np.isnan(listed[:, 1]).all()
            listed[:, 1] = 0
        for point in points:
            close = (np.abs(listed - point[:3]) <= limits).all(axis=1)
            assert close.sum() == 1, f"{point} is not once among {listed.round(3)}"
