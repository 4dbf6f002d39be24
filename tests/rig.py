"""Radars with their antennas at physical places, and the files that their tools write.

It shares no code and no table with hlvm's readers. Places are (right, up) in millimetres, as the
radar looks, and an echo's phase grows with its path.
"""

import json
import struct
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

C = 299_792_458.0


class Antennas(NamedTuple):
    tx: list
    rx: list
    inverted: tuple = ()  # receivers


def _board(pitch, tx, rx, inverted=()):
    return Antennas(-pitch * np.array(tx, float), -pitch * np.array(rx, float), inverted)


LINE = [(0, 0), (1, 0), (2, 0), (3, 0)]
ANTENNAS = {
    "AWR1642BOOST": _board(1.93, [(0, 0), (4, 0)], LINE),
    "AWR1843BOOST": _board(1.93, [(0, 1), (2, 0), (4, 1)], LINE),
    "AWR2243BOOST": _board(1.93, [(0, 1), (2, 0), (4, 1)], LINE),
    "IWR6843ISK": _board(2.5, [(0, 1), (2, 0), (4, 1)], LINE),
    "IWR6843ODS": _board(2.426, [(0, 0), (2, 0), (2, 2)], [(0, 0), (0, 1), (1, 1), (1, 0)], (1, 2)),
    "IWR6843AOP": _board(2.5, [(0, 0), (2, 2), (0, 2)], [(1, 1), (1, 0), (0, 1), (0, 0)], (1, 3)),
    "AWR1843AOP": _board(1.93, [(0, 0), (0, 1), (0, 2)], LINE[::-1]),
    "AWR2944EVM": _board(1.93, [(0, 1.6), (2, 0), (4, 1.6), (8, 1.6)], LINE),
    "IWRL6432BOOST": _board(2.418, [(0, 0), (1, 0)], [(0, 0), (1, 1), (2, 0)], (1,)),
    "BGT60TR13C": _board(2.5, [(0, 0)], [(1, 0), (0, 1), (0, 0)]),
    "cascade": _board(
        C / 76.8e6 / 2,
        [(11, 6), (10, 4), (9, 1), *((x, 0) for x in range(32, -1, -4))],
        [(first + n, 0) for first in (11, 50, 46, 0) for n in range(4)],
    ),
}


class Echo(NamedTuple):
    range_bins: float
    doppler_bins: float
    azimuth_deg: float
    elevation_deg: float = 0.0
    amplitude: float = 40.0
    travels: bool = False  # whether its range changes from frame to frame, as its speed says


LEAKAGE = Echo(2.2, 0, 0, 0, 400)
SCENE = (
    Echo(9.3, 0, -20, 10, 200),
    Echo(14.6, 5.2, 25, -15, 60),
    Echo(21.4, 0, 38, 5, 90),
    Echo(26.7, -8.7, -35, 20, 50),
)


@dataclass(frozen=True)
class Rig:
    board: str = "AWR1843BOOST"
    masks: tuple = (1, 4)  # the transmitters of each chirp in a loop
    inverts: tuple = ()  # (chirp, transmitter), for binary phase modulation
    receivers: tuple = (0, 1, 2, 3)
    samples: int = 64
    loops: int = 32
    slope: float = 30.0  # MHz/us, as asked for
    rate_ksps: float = 4000.0
    sampling: int = 1  # TI's code: real, complex, complex 2x
    lanes: int = 2
    interleaved: bool = False
    reordered: bool = False
    swap: int = 1
    pause_us: float = 0.0  # after each loop
    steps: tuple = ()  # under Doppler division, each transmitter's cycles a chirp in the samples
    idle_us, adc_start_us, ramp_us, period_ms = 10.0, 6.0, 80.0, 100.0

    def but(self, **changes):
        return replace(self, **changes)

    @property
    def is_60(self):
        return "6843" in self.board or "6432" in self.board or "BGT" in self.board

    @property
    def start_ghz(self):
        return (60.0 if self.is_60 else 77.0) + 3 * (self.slope < 0)

    @property
    def step_hz(self):
        return (2.7e9 if self.is_60 else 3.6e9) / 2**26

    @property
    def slope_steps(self):
        return int(self.slope * 1e6 / (900 * self.step_hz))

    @property
    def true_slope(self):
        is_exact = "6432" in self.board or "BGT" in self.board
        return self.slope * 1e12 if is_exact else self.slope_steps * 900e6 * self.step_hz

    @property
    def range_bin(self):
        return C * self.rate_ksps * 1e3 / (2 * abs(self.true_slope) * self.samples)

    @property
    def loop_s(self):
        return (len(self.masks) * (self.idle_us + self.ramp_us) + self.pause_us) * 1e-6

    @property
    def velocity_bin(self):
        middle_s = self.adc_start_us * 1e-6 + self.samples / (2e3 * self.rate_ksps)
        return (
            C / (self.start_ghz * 1e9 + self.true_slope * middle_s) / 2 / self.loop_s / self.loops
        )

    def phase_code(self, tx, chirp):
        """What the six-bit phase shifter is told. The beat signal gets the opposite phase."""
        return np.round(-64 * self.steps[tx] * chirp) % 64

    def frames(self, count=3, echoes=SCENE, noise=4.0, seed=0, tx_gains=1, rx_gains=1, longer_m=0):
        """(frame, loop, chirp, receiver, sample), in whole counts."""
        rng = np.random.default_rng(seed)
        antennas = ANTENNAS[self.board]
        rx = antennas.rx[list(self.receivers)]
        signs = np.array([-1 if n in antennas.inverted else 1 for n in self.receivers])
        fast = self.adc_start_us * 1e-6 + np.arange(self.samples) / (self.rate_ksps * 1e3)
        frequency = self.start_ghz * 1e9 + self.true_slope * fast
        shape = (count, self.loops, len(self.masks), len(rx), self.samples)
        x = noise * (rng.standard_normal(shape) + 1j * rng.standard_normal(shape))
        longer_m = np.broadcast_to(longer_m, (len(antennas.tx), len(rx)))
        for echo in echoes:
            azimuth, elevation = np.radians([echo.azimuth_deg, echo.elevation_deg])
            towards = np.array([np.cos(elevation) * np.sin(azimuth), np.sin(elevation)]) / 1e3
            # A mover is somewhere else within a wavelength in each frame.
            phases = np.exp(2j * np.pi * rng.random(count if echo.doppler_bins else 1))
            starts = np.arange(count if echo.travels else 1)[:, None, None, None] * self.period_ms
            for chirp, mask in enumerate(self.masks):
                slow = (np.arange(self.loops) - self.loops / 2) * self.loop_s
                time = slow[:, None, None] + chirp * (self.idle_us + self.ramp_us) * 1e-6 + fast
                distance = echo.range_bins * self.range_bin
                distance = distance + echo.doppler_bins * self.velocity_bin * (time + starts / 1e3)
                for tx in (tx for tx in range(12) if mask >> tx & 1):
                    path = 2 * distance - ((antennas.tx[tx] + rx) @ towards - longer_m[tx])[:, None]
                    gain = echo.amplitude * np.resize(tx_gains, 12)[tx] * rx_gains * signs
                    if ((chirp, tx) in self.inverts) != ("6432" in self.board and tx == 1):
                        gain = -gain
                    if self.steps:
                        code = self.phase_code(tx, chirp + len(self.masks) * np.arange(self.loops))
                        gain = gain * np.exp(-2j * np.pi * code / 64)[:, None]
                    wave = gain[..., None] * np.exp(2j * np.pi * frequency * path / C)
                    x[:, :, chirp] += phases[:, None, None, None] * wave
        return np.round(x if self.sampling else x.real)

    def to_bytes(self, frames):
        frames = np.asarray(frames)
        if self.lanes == 4:
            lanes = np.zeros((*frames.shape[:-2], 4, self.samples), frames.dtype)
            lanes[..., list(self.receivers), :] = frames
            frames = lanes
        if self.lanes == 4 or self.interleaved:
            frames = frames.swapaxes(-1, -2)
        words = frames.ravel()
        if self.sampling:
            groups = frames.reshape(-1, self.lanes)
            parts = (groups.imag, groups.real) if self.swap else (groups.real, groups.imag)
            words = np.hstack(parts).ravel()
        if self.reordered:
            blocks = words.reshape(-1, 2 * self.lanes)
            moved = np.empty_like(blocks)
            for i in range(2 * self.lanes):
                moved[:, 2 * (i % self.lanes) + i // self.lanes] = blocks[:, i]
            words = moved.ravel()
        return words.astype("<i2").tobytes()

    @property
    def rx_mask(self):
        return sum(1 << rx for rx in self.receivers)

    @property
    def tx_mask(self):
        return int(np.bitwise_or.reduce(self.masks))

    def cfg(self, extra="", frames=0):
        chirps = "".join(f"chirpCfg {n} {n} 0 0 0 0 0 {m}\n" for n, m in enumerate(self.masks))
        apart = int(self.lanes == 2 and not self.interleaved)
        samples = f"{self.samples} " * ("2944" in self.board)
        bpm = f"bpmCfg -1 1 0 {self.inverts[0][0]}\n" if self.inverts else ""
        return (
            f"sensorStop\nflushCfg\nchannelCfg {self.rx_mask} {self.tx_mask} 0\n"
            f"adcCfg 2 {self.sampling}\n"
            f"adcbufCfg {'-1 ' * (self.lanes == 2)}{int(not self.sampling)} {self.swap} {apart} 1\n"
            f"profileCfg 0 {self.start_ghz} {self.idle_us} {self.adc_start_us} {self.ramp_us} 0 0 "
            f"{self.slope} 1 {self.samples} {self.rate_ksps} 0 0 30\n{chirps}"
            f"frameCfg 0 {len(self.masks) - 1} {self.loops} {frames} {samples}"
            f"{self.period_ms} 1 0\n"
            f"{bpm}{extra}\nsensorStart\n"
        )

    def low_power_cfg(self, extra=""):
        burst_us = self.loop_s * 1e6
        bursts = (
            f"2 0 {burst_us:.0f} {self.loops}" if self.pause_us else f"{2 * self.loops} 0 9000 1"
        )
        return (
            "sensorStop 0\nchannelCfg 7 3 0\n"
            f"chirpComnCfg {1e5 / self.rate_ksps:g} 0 0 {self.samples} {4 if self.inverts else 1} "
            f"{self.ramp_us} 0\nchirpTimingCfg {self.idle_us} "
            f"{self.adc_start_us * self.rate_ksps / 1e3:g} 0 {self.slope} {self.start_ghz}\n"
            f"frameCfg {bursts} {self.period_ms} 0\n{extra}\nsensorStart 0 0 0 0\n"
        )

    def studio_json(self):
        chips = range(4 if self.board == "cascade" else 1)
        profile = {
            "profileId": 0, "startFreqConst_GHz": self.start_ghz,
            "idleTimeConst_usec": self.idle_us,
            "adcStartTimeConst_usec": self.adc_start_us, "rampEndTime_usec": self.ramp_us,
            "freqSlopeConst_MHz_usec": round(self.true_slope / 1e12, 3),
            "numAdcSamples": self.samples, "digOutSampleRate": self.rate_ksps, "rxGain_dB": "0x1E",
        }  # fmt: skip
        frame = {
            "chirpStartIdx": 0, "chirpEndIdx": len(self.masks) - 1, "numLoops": self.loops,
            "numFrames": 0, "framePeriodicity_msec": self.period_ms,
        }  # fmt: skip

        def span(n):
            return {"chirpStartIdx": n, "chirpEndIdx": n}

        def device(chip):
            chirps = [
                {
                    **span(n),
                    "profileId": 0,
                    "startFreqVar_MHz": 0.0,
                    "txEnable": hex(m >> 3 * chip & 7),
                }
                for n, m in enumerate(self.masks)
            ]
            coded = [{**span(n), "constBpmVal": hex(3 << 2 * tx)} for n, tx in self.inverts]
            shifted = [
                span(n) | {f"tx{tx}PhaseShift": int(self.phase_code(tx, n)) for tx in range(3)}
                for n in range(len(self.masks) if self.steps else 0)
            ]
            apart = int(self.lanes == 2 and not self.interleaved)
            return {
                "mmWaveDeviceId": chip,
                "rfConfig": {
                    "waveformType": "legacyFrameChirp",
                    "rlChanCfg_t": {
                        "rxChannelEn": hex(self.rx_mask & 15),
                        "txChannelEn": hex(self.tx_mask & 7),
                    },
                    "rlAdcOutCfg_t": {"fmt": {"b2AdcBits": 2, "b2AdcOutFmt": self.sampling}},
                    "rlProfiles": [{"rlProfileCfg_t": profile}],
                    "rlChirps": [{"rlChirpCfg_t": chirp} for chirp in chirps],
                    "rlBpmChirps": [{"rlBpmChirpCfg_t": entry} for entry in coded],
                    "rlRfPhaseShiftCfgs": [{"rlRfPhaseShiftCfg_t": entry} for entry in shifted],
                    "rlFrameCfg_t": frame,
                },
                "rawDataCaptureConfig": {
                    "rlDevDataFmtCfg_t": {"iqSwapSel": self.swap, "chInterleave": apart},
                    "rlDevLaneEnable_t": {"laneEn": hex(2**self.lanes - 1)},
                },
            }

        return json.dumps({"mmWaveDevices": [device(chip) for chip in chips]}, indent=2)

    def studio_log(self):
        apart = int(self.lanes == 2 and not self.interleaved)
        entries = [
            "select_chip_version,AR1642",
            *(["select_chip_version,IWR6843"] if self.is_60 else []),
            f"ChannelConfig,{self.tx_mask},{self.rx_mask}",
            f"AdcOutConfig,2,{self.sampling}",
            f"DataFmtConfig,{self.rx_mask},2,{min(self.sampling, 1)},{self.swap},{apart}",
            f"LaneConfig,{2**self.lanes - 1}",
            f"ProfileConfig,0,{round(self.start_ghz * 1e9 / self.step_hz)},"
            f"{self.idle_us * 100:.0f},"
            f"{self.adc_start_us * 100:.0f},{self.ramp_us * 100:.0f},0,0,{self.slope_steps},0,"
            f"{self.samples},{self.rate_ksps:.0f},0,0,30",
            *(f"ChirpConfig,{n},{n},0,0,0,0,0,{mask}" for n, mask in enumerate(self.masks)),
            f"FrameConfig,0,{len(self.masks) - 1},0,{self.loops},{self.period_ms * 2e5:.0f},0,512",
            "AdvancedFrameConfig,1,0,0,0,1,128,8000000",
            "SensorStart",
        ]
        return "".join(f"03-Mar-2024 10:22:04: API:{entry},0,\r\n" for entry in entries)

    def studio_xml(self):
        def bits(key, mask, count, first=0):
            return {key.format(first + n): mask >> n & 1 for n in range(count)}

        last = len(self.masks) - 1
        sections = {
            "channel": bits("tx{}En", self.tx_mask, 3) | bits("rx{}En", self.rx_mask, 4),
            "adc": {"bitsVal": 2, "formatVal": self.sampling, "IQSwap": self.swap},
            "lvdslane": bits("lane{}En", 2**self.lanes - 1, 4, 1),
            "profile": {
                "profileId": 0, "startFreqConst": self.start_ghz, "idleTimeConst": self.idle_us,
                "adcStartTimeConst": self.adc_start_us, "rampEndTime": self.ramp_us,
                "freqSlopeConst": round(self.true_slope / 1e12, 3), "numAdcSamples": self.samples,
                "digOutSampleRate": self.rate_ksps,
            },
            "chirp": {"chirpStartIdx": last, "chirpEndIdx": last, "startFreqVar": 0}
            | bits("tx{}Enable", self.masks[-1], 3, 1),
            "frame": {
                "fchirpStartIdx": 0, "fchirpEndIdx": last, "frameCount": 0, "loopCount": self.loops,
                "periodicity": self.period_ms,
            },
        }  # fmt: skip
        body = "".join(
            f"<apiname_{name}_cfg>\n"
            + "".join(
                f'\t<param name="{key}" value="{value}" />\n' for key, value in values.items()
            )
            + f"</apiname_{name}_cfg>\n"
            for name, values in sections.items()
        )
        return f'<?xml version="1.0" encoding="utf-8" ?>\n<configuration>\n{body}</configuration>\n'

    def studio_lua(self):
        def bits(mask, count):
            return ", ".join(str(mask >> n & 1) for n in range(count))

        count = 4 if "2944" in self.board else 3
        chirps = "".join(
            f"ar1.ChirpConfig({n}, {n}, 0, 0, 0, 0, 0, {bits(mask, count)})\n"
            for n, mask in enumerate(self.masks)
        )
        for n, tx in self.inverts:
            chirps += f"ar1.BpmConfig({n}, {n}, {bits(3 << 2 * tx, 2 * count)})\n"
        for n in range(len(self.masks) if self.steps else 0):
            codes = ", ".join(f"{self.phase_code(tx, n):g}" for tx in range(count))
            chirps += f"ar1.SetPerChirpPhaseShifterConfig({n}, {n}, {codes})\n"
        return (
            f"LOOPS = {self.loops} -- in a frame\nlocal slope = {self.true_slope / 1e12:.3f}\n"
            f"if (ar1.ChanNAdcConfig({bits(self.tx_mask, count)}, {bits(self.rx_mask, 4)}, 2, "
            f'{self.sampling}, {self.swap}) == 0) then\n  WriteToLog("done")\nend\n'
            f"ar1.LVDSLaneConfig(0, {bits(2**self.lanes - 1, 4)}, 1, 0, 0)\n"
            f"ar1.ProfileConfig(0, {self.start_ghz}, {self.idle_us}, {self.adc_start_us}, "
            f"{self.ramp_us}, {'0, 0, ' * count}\n  slope, 0, {self.samples}, {self.rate_ksps}, "
            f"0, 0, 30)\n{chirps}-- ar1.FrameConfig(0, 0, 1, 1, 1, 0, 1)\n"
            f"ar1.FrameConfig(0, {len(self.masks) - 1}, 0, LOOPS, {self.period_ms}, 0, 1)\n"
        )

    def infineon_json(self):
        first_hz = self.start_ghz * 1e9 + self.slope * 1e6 * self.adc_start_us
        shape = {
            "start_frequency_Hz": first_hz,
            "end_frequency_Hz": first_hz + self.slope * 1e9 * self.samples / self.rate_ksps,
            "sample_rate_Hz": self.rate_ksps * 1e3,
            "num_samples_per_chirp": self.samples,
            "num_chirps_per_frame": self.loops,
            "chirp_repetition_time_s": self.loop_s,
            "frame_repetition_time_s": self.period_ms / 1e3,
            "rx_antennas": [rx + 1 for rx in self.receivers],
            "tx_antennas": [1],
            "mimo_mode": "off",
        }
        return json.dumps({"device_config": {"fmcw_single_shape": shape}}, indent=4)

    def record(self, folder, frames=None, settings=None, name="radar.cfg"):
        """Write a capture and its settings, and give their paths."""
        content = (
            frames
            if isinstance(frames, bytes)
            else self.to_bytes(self.frames() if frames is None else frames)
        )
        (folder / "adc_data.bin").write_bytes(content)
        (folder / name).write_text(settings or self.cfg())
        return folder / "adc_data.bin", folder / name

    def assert_lists(self, objects, echoes=SCENE, degrees=2.0):
        """Each frame has one object for each echo, and no other."""
        has_elevation = "elevation_deg" in objects.dtype.names
        assert len(objects)
        for frame in np.unique(objects["frame"]):
            rows = objects[objects["frame"] == frame]
            assert len(rows) == len(echoes), rows[["range_m", "velocity_mps", "angle_deg"]]
            for row, echo in zip(rows, sorted(echoes), strict=True):
                azimuth, elevation = np.radians([echo.azimuth_deg, echo.elevation_deg])
                on_line = np.degrees(np.arcsin(np.sin(azimuth) * np.cos(elevation)))
                assert abs(row["range_m"] / self.range_bin - echo.range_bins) < 0.3, (row, echo)
                assert abs(row["velocity_mps"] / self.velocity_bin - echo.doppler_bins) < 0.3
                angle = echo.azimuth_deg if has_elevation else on_line
                assert abs(row["angle_deg"] - angle) < degrees, (row, echo)
                if has_elevation:
                    assert abs(row["elevation_deg"] - echo.elevation_deg) < degrees, (row, echo)


def cascade_files(folder, frames):
    """`frames` is (frame, loop, chirp, 16 receivers, sample)."""
    for chip, name in enumerate(("master", "slave1", "slave2", "slave3")):
        own = frames[:, :, :, 4 * chip : 4 * chip + 4].swapaxes(3, 4)
        np.stack([own.real, own.imag], -1).astype("<i2").tofile(folder / f"{name}_0000_data.bin")
    return folder / "master_0000_data.bin"


def packets(content, before=0):
    """(sequence, bytes so far, samples), after `before` packets that were not recorded."""
    return [
        (before + n + 1, before * 1456 + start, content[start : start + 1456])
        for n, start in enumerate(range(0, len(content), 1456))
    ]


def with_headers(some):
    return b"".join(
        struct.pack("<II", sequence, len(samples)) + count.to_bytes(6, "little") + samples
        for sequence, count, samples in some
    )


def on_the_wire(sequence, count, samples):
    return struct.pack("<I", sequence) + count.to_bytes(6, "little") + samples


def _ethernet(payload, port):
    udp = struct.pack(">4H", 1024, port, 8 + len(payload), 0) + payload
    addresses = bytes([192, 168, 33, 180, 192, 168, 33, 30])
    ip = struct.pack(">BBHHHBBH", 0x45, 0, 20 + len(udp), 0, 0, 64, 17, 0) + addresses
    return (bytes(range(12)) + b"\x08\x00" + ip + udp).ljust(60, b"\0")


def _traffic(some, port=4098):
    """With the card's replies to commands, and an address query, among the samples."""
    for n, packet in enumerate(some):
        if n % 50 == 0:
            yield _ethernet(b"\x5a\xa5\x05\x00\x00\x00\xaa\xee" * 2, 4096)
            yield bytes(range(12)) + b"\x08\x06" + bytes(46)
        yield _ethernet(on_the_wire(*packet), port)


def pcap(some, port=4098, checksum=b""):
    link = 1 | (0x24 << 24 if checksum else 0)
    header = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, link)
    records = (record + checksum for record in _traffic(some, port))
    return header + b"".join(
        struct.pack("<4I", 1, n, len(record), len(record)) + record
        for n, record in enumerate(records)
    )


def pcapng(some, links=(1,), simple=False, order="<"):
    """The card is on the last of the interfaces."""

    def block(kind, form, values, content=b""):
        body = struct.pack(order + form, *values) + content + bytes(-len(content) % 4)
        length = struct.pack(order + "I", 12 + len(body))
        return struct.pack(order + "I", kind) + length + body + length

    return (
        block(0x0A0D0D0A, "IHHq", (0x1A2B3C4D, 1, 0, -1))
        + b"".join(block(1, "HHI", (link, 0, 65535)) for link in links)
        + b"".join(
            block(3, "I", [len(record)], record)
            if simple
            else block(6, "5I", (len(links) - 1, 1, n, len(record), len(record)), record)
            for n, record in enumerate(_traffic(some))
        )
    )
