"""Tells a file's format, by its content where the format marks it, and opens it."""

import os
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from hlvm._util import InputError
from hlvm.io._decode import looks_like_text
from hlvm.io._hdf5 import hdf5_arrays
from hlvm.io._matlab import mat_arrays
from hlvm.io._numpy import npz_arrays, open_npy
from hlvm.io._sigmf import COLLECTION, DATA, META, sigmf_arrays
from hlvm.io._stored import Stored, choose, reading
from hlvm.io._text import open_text

_HDF5 = b"\x89HDF\r\n\x1a\n"
_MARKED_SUFFIXES = (".npy", ".npz", ".mat", ".h5", ".hdf5", ".hdf", ".sigmf")
_ARCHIVE_SUFFIXES = (".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
_FOREIGN = {
    b"\x1f\x8b\x08": "compressed with gzip. Unpack it first",
    b"\x89PNG\r\n": "a picture",
    b"%PDF-": "a PDF document",
    b"\xd0\xcf\x11\xe0\xa1\xb1": "a spreadsheet's own file. Save the sheet as CSV",
    b"\x80\x04\x95": "a Python pickle, which is never unpickled. Save the array with numpy.save",
    b"\x80\x05\x95": "a Python pickle, which is never unpickled. Save the array with numpy.save",
    b"\x02\x01\x04\x03\x06\x05\x08\x07": "the TI demo's serial output, which has no ADC samples",
}


def file_format(path: Path) -> str:
    """One of npy, npz, mat, mat73, hdf5, sigmf, sigmf-archive, text, or raw for bare bytes."""
    with reading(path):
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is {'a folder' if path.is_dir() else 'not a plain file'}.")
        with path.open("rb") as file:
            head = file.read(4104)
            is_hdf5 = _has_hdf5_signature(file, head)
    if not head:
        raise InputError(f"{path} is empty.")
    if path.suffix in (META, DATA, COLLECTION):
        return "sigmf"
    if head.startswith(b"\x93NUMPY"):
        return "npy"
    if head[257:262] == b"ustar" or path.name.endswith(_ARCHIVE_SUFFIXES):
        return "sigmf-archive"
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return "npz"
    if is_hdf5:
        return "mat73" if head.startswith(b"MATLAB") else "hdf5"
    if head.startswith(b"MATLAB 7.3"):
        return "mat73"
    if head.startswith(b"MATLAB 5.0") or head[124:128] in (b"\x00\x01IM", b"\x01\x00MI"):
        return "mat"
    if head.startswith(b"version https://git-lfs"):
        raise InputError(f"{path} is a Git LFS pointer, not the data. Fetch it with git lfs pull.")
    for mark, what in _FOREIGN.items():
        if head.startswith(mark):
            raise InputError(f"{path} is {what}.")
    # A capture's 16-bit words can pass for UTF-16: its first sample may even be a byte-order mark.
    may_be_capture = path.suffix.lower() in (".bin", ".raw") and (
        b"\0" in head or not head.isascii()
    )
    if looks_like_text(head[:4096]) and not may_be_capture:
        return "text"
    if path.suffix.lower() in _MARKED_SUFFIXES:
        raise InputError(
            f"{path} is named {path.suffix}, but does not start as such a file does. It is "
            "damaged or mislabelled. (MAT files must be v5 or later: save them with -v7.)"
        )
    return "raw"


def _has_hdf5_signature(file: BinaryIO, head: bytes) -> bool:
    """It stands at the start, or after a user block of 512 bytes times any power of 2."""
    size, at = file.seek(0, os.SEEK_END), 512
    while at < size:
        file.seek(at)
        if file.read(len(_HDF5)) == _HDF5:
            return True
        at *= 2
    return head.startswith(_HDF5)


def open_array(path: Path, var: str | None = None) -> Stored:
    kind = file_format(path)
    if kind == "raw":
        raise InputError(
            f"{path} is not NumPy, MATLAB, HDF5, SigMF or text. If it is a raw DCA1000 capture, "
            "give its .cfg with --radar (hlvm.radar.detect)."
        )
    if kind in ("npy", "text"):
        if var is not None:
            raise InputError(f"{path} holds one array with no name, so --var does not apply.")
        stored = open_npy(path) if kind == "npy" else open_text(path)
    else:
        stored = choose(path, named_arrays(path, kind), var)
    if not stored.is_numeric:
        raise InputError(
            f"{path} holds {stored.dtype}, not numbers."
            + (" Python objects are never unpickled." if stored.dtype.hasobject else "")
        )
    if 0 in stored.shape or not stored.shape:
        raise InputError(f"{path} holds no samples: its array has the shape {stored.shape}.")
    return replace(stored, files=(path, *stored.files))


def named_arrays(path: Path, kind: str) -> dict[str, Stored]:
    if kind == "npz":
        return npz_arrays(path)
    if kind == "mat":
        return mat_arrays(path)
    if kind in ("hdf5", "mat73"):
        return hdf5_arrays(path, from_matlab=kind == "mat73")
    return sigmf_arrays(path, is_archive=kind == "sigmf-archive")
