""".npy and .npz files."""

import math
import zipfile
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from hlvm._util import AnyArray, InputError
from hlvm.io._stored import Index, Stored, check_array_count, reading


def open_npy(path: Path) -> Stored:
    with reading(path, "a .npy file"), path.open("rb") as file:
        shape, dtype = _header(file, path.stat().st_size)
    if dtype.hasobject:
        raise InputError(
            f"{path} holds Python objects, which are never unpickled. Save a plain complex array."
        )

    def fetch(index: Index) -> AnyArray:
        # Mapped anew for each part, so that the pages of earlier parts are given back.
        with reading(path, "a .npy file"):
            part: AnyArray = np.load(path, mmap_mode="r", allow_pickle=False)[index]
        return part

    return Stored(shape, dtype, fetch, mapped=True)


def npz_arrays(path: Path) -> dict[str, Stored]:
    loaded: dict[str, AnyArray] = {}

    def fetch(member: str, index: Index) -> AnyArray:
        if member not in loaded:
            with reading(path, "a .npz file"), zipfile.ZipFile(path) as z, z.open(member) as file:
                loaded[member] = npy.read_array(file, allow_pickle=False)
        return loaded[member][index]

    arrays = {}
    with reading(path, "a .npz file"), zipfile.ZipFile(path) as archive:
        if "xl/workbook.xml" in archive.namelist() or "content.xml" in archive.namelist():
            raise InputError(f"{path} is a spreadsheet's own file. Save the sheet as CSV.")
        check_array_count(len(archive.infolist()), path)
        for entry in archive.infolist():
            if entry.filename.endswith(".npy"):
                with archive.open(entry) as file:
                    shape, dtype = _header(file, entry.file_size)
                arrays[entry.filename[:-4]] = Stored(shape, dtype, partial(fetch, entry.filename))
    return arrays


def _header(file: IO[bytes], size: int) -> tuple[tuple[int, ...], np.dtype[Any]]:
    old = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    claimed, held = math.prod(shape) * dtype.itemsize, size - file.tell()
    if min(shape, default=0) < 0 or (claimed > held and not dtype.hasobject):
        raise ValueError(f"its header claims {shape}, {claimed:,} bytes, and {held:,} follow")
    return shape, dtype
