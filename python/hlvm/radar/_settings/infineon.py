"""The config.json that Infineon's recorder writes beside radar.npy."""

from typing import Any

from hlvm._util import InputError
from hlvm.radar._settings.boards import BOARDS, Board
from hlvm.radar._settings.documents import Node
from hlvm.radar._settings.waveform import middle_wavelength_m


def infineon_fields(document: Node, board: Board | None) -> dict[str, Any]:
    """The keywords of `Radar`."""
    path, shape = document.path, document["device_config"]["fmcw_single_shape"]
    is_older = "lower_frequency_Hz" in shape
    ends = ("lower", "upper") if is_older else ("start", "end")
    start_hz, end_hz = (shape[f"{end}_frequency_Hz"].number() for end in ends)
    rate_hz, samples, loops, chirp_s, frame_s = shape.numbers(
        "sample_rate_Hz", "num_samples_per_chirp", "num_chirps_per_frame",
        "chirp_repetition_time_s", "frame_repetition_time_s",
    )  # fmt: skip
    transmitters, receivers = (
        sorted({int(antenna.number()) - 1 for antenna in shape[key].entries()})
        for key in ("tx_antennas", "rx_antennas")
    )
    notes = []
    if board is None:
        board = BOARDS["BGT60TR13C"]
        notes.append(
            f"{path.name} does not give the antenna layout, so the {board.name} is assumed. "
            "Choose another with --board."
        )
    if min(*transmitters, *receivers) < 0 or not board.has(transmitters, receivers):
        raise InputError(
            f"{path} uses antennas that the {board.name} does not have. Describe the board in a "
            "TOML file, and give it with --board."
        )
    if samples != int(samples) or loops != int(loops) or samples < 1:
        raise InputError(f"{path}: the counts of samples and chirps must be whole numbers.")
    waveform = {
        "start_ghz": start_hz / 1e9,
        "slope_mhz_per_us": (end_hz - start_hz) * rate_hz / samples / 1e12,
        "sample_rate_msps": rate_hz / 1e6,
        "samples": int(samples),
    }
    return {
        **waveform,
        **board.fields(transmitters, receivers, middle_wavelength_m(waveform, path)),
        "chirp_us": chirp_s * 1e6 / len(transmitters),
        "loops": int(loops),
        "frame_ms": frame_s * 1e3,
        "sampling": "real",
        "axes": ("frame", "channel", "loop", "sample"),
        "notes": (*notes, *board.caveats(start_hz / 1e9)),
    }
