"""The four files of TI's cascade board: one for each chip."""

import re
import struct
from dataclasses import replace
from pathlib import Path

import numpy as np

from hlvm._util import InputError
from hlvm.io import reading
from hlvm.radar._captures.byte_files import Bytes
from hlvm.radar._settings import Radar, calibration_for

_FILE = re.compile(r"(master|slave[123])_(\d+)_data\.bin")
_CHIPS = ("master", "slave1", "slave2", "slave3")
_INDEX_HEADER = struct.Struct("<4I")  # a tag, a version, flags, and the frames recorded


def cascade_files(path: Path) -> list[Path] | None:
    """`path` is any of the four files, or their folder."""
    if path.is_dir():
        path = min(path.glob("master_*_data.bin"), default=path)
    if (match := _FILE.fullmatch(path.name)) is None:
        return None
    files = [path.with_name(f"{chip}_{match[2]}_data.bin") for chip in _CHIPS]
    if lacking := [file.name for file in files if not file.is_file()]:
        raise InputError(f"{path} is one of a cascade's four files, but {lacking[0]} is missing.")
    return files


def cascade_radar(radar: Radar, folder: Path) -> Radar:
    """With the cascade's word order, and with the calibration that lies in or above `folder`."""
    if radar.receivers != 4 * len(_CHIPS):
        raise InputError(
            f"These are a cascade's files, with 16 receivers, but the radar has {radar.receivers}. "
            "Give the .mmwave.json that Studio saved with them."
        )
    radar = replace(radar, word_order="cascade")
    if radar.calibration is not None or ("calibration", "none") in radar.assumed:
        return radar
    for place in (folder, *(file.parent for file in radar.files[:1]), folder.resolve().parent):
        if len(found := sorted(place.glob("calibrateResults*.mat"))) > 1:
            names = ", ".join(path.name for path in found)
            raise InputError(
                f"{place} has several calibrations: {names}. Choose with --calibration."
            )
        if found:
            notes = (*radar.notes, f"The calibration {found[0]} is applied. See --calibration.")
            return replace(radar, calibration=calibration_for(radar, found[0]), notes=notes)
    return radar


class CascadeBytes(Bytes):
    """The files as one, in which each loop holds that loop of every chip."""

    def __init__(self, files: list[Path], loop_bytes: int, loops: int) -> None:
        self._chips = [Bytes([file]) for file in files]
        self.files, self.name, self.notes = tuple(files), f"{files[0]} with its three others", []
        self._loop_bytes = loop_bytes
        sizes = [chip.end for chip in self._chips]
        if min(sizes) < max(sizes):
            self.notes.append(
                f"The cascade's files have from {min(sizes):,} to {max(sizes):,} bytes, so only "
                "what they all hold is read."
            )
        later = files[0].with_name(f"master_{int(files[0].name.split('_')[1]) + 1:04}_data.bin")
        if later.exists():
            self.notes.append(f"{later.name} is not read. Name it to read its frames.")
        self.end = len(files) * min(sizes)
        if recorded := _frames_recorded(files[0]):  # the files are made larger than needed
            self.end = min(self.end, recorded * loops * loop_bytes)

    def read(self, start: int, count: int) -> bytes:
        size = self._loop_bytes // len(self._chips)
        first, stop = start // self._loop_bytes, -(-(start + count) // self._loop_bytes)
        loops = [
            np.frombuffer(
                chip.read(first * size, min(stop * size, chip.end) - first * size).ljust(
                    (stop - first) * size, b"\0"
                ),
                np.uint8,
            ).reshape(-1, size)
            for chip in self._chips
        ]
        return np.hstack(loops).ravel()[start % self._loop_bytes :][:count].tobytes()


def _frames_recorded(data: Path) -> int:
    index = data.with_name(data.name.replace("_data", "_idx"))
    if not index.is_file():
        return 0
    with reading(index), index.open("rb") as file:
        return int(_INDEX_HEADER.unpack(file.read(_INDEX_HEADER.size).ljust(16, b"\0"))[3])
