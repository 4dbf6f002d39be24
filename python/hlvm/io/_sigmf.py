"""SigMF recordings, collections and archives, as (channel, time)."""

import posixpath
import re
import tarfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import IO, Any

import numpy as np

from hlvm._util import MAX_CHANNELS, AnyArray, InputError, whole_number
from hlvm.io._decode import decode
from hlvm.io._documents import json_value
from hlvm.io._stored import Index, Stored, check_array_count, reading, to_complex

META, DATA, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"
_DATATYPE = re.compile(r"([cr])(f32|f64|[iu]32|[iu]16|[iu]8)(_le|_be)?")
_MAX_JSON_BYTES = 2**28


class _Folder:
    """Files by name, beside `path` or inside it. Nothing is ever unpacked to disk."""

    def __init__(self, path: Path, *, is_archive: bool) -> None:
        self.path = path
        self.is_archive = is_archive
        self.used = {path}
        self.sizes: dict[str, int] = {}
        self._members: dict[str, tarfile.TarInfo] = {}
        if is_archive and path.suffix == ".zip":
            with zipfile.ZipFile(path) as archive:
                self.sizes = {entry.filename: entry.file_size for entry in archive.infolist()}
        elif is_archive:
            with tarfile.open(path) as tar:
                for count, member in enumerate(tar, 1):
                    check_array_count(count, path)
                    if member.isfile():
                        self._members[posixpath.normpath(member.name)] = member
            self.sizes = {name: member.size for name, member in self._members.items()}

    def size(self, name: str) -> int:
        if not self.is_archive:
            self.used.add(self.path.parent / name)
            return (self.path.parent / name).stat().st_size
        if name not in self.sizes:
            raise InputError(f"The archive {self.path} lacks {name}.")
        return self.sizes[name]

    @contextmanager
    def open(self, name: str) -> Iterator[IO[bytes]]:
        if not self.is_archive:
            with (self.path.parent / name).open("rb") as file:
                yield file
        elif self._members:
            with tarfile.open(self.path) as tar:
                member = tar.extractfile(self._members[name])
                assert member is not None
                yield member
        else:
            with zipfile.ZipFile(self.path) as archive, archive.open(name) as entry:
                yield entry

    def section(self, name: str, key: str) -> tuple[dict[str, Any], dict[str, Any]]:
        """A JSON file's top-level object `key`, and the whole file."""
        if not 0 < self.size(name) <= _MAX_JSON_BYTES:
            raise InputError(
                f"{name} is empty, or too large to be SigMF metadata: the limit is "
                f"{_MAX_JSON_BYTES // 2**20} MiB."
            )
        with self.open(name) as file:
            document = json_value(decode(file.read(_MAX_JSON_BYTES)), name, "valid JSON")
        if not isinstance(document, dict) or not isinstance(document.get(key), dict):
            raise InputError(f'{name} is not SigMF metadata: it has no "{key}" object.')
        return document[key], document


@dataclass(frozen=True)
class _Recording:
    folder: _Folder
    dataset: str
    word: np.dtype[Any]
    parts: int  # 2 for complex samples
    channels: int
    length: int
    runs: list[tuple[int, int, int]]  # first sample, end, and the first sample's place in bytes
    sample_rate_hz: float | None
    gaps: tuple[tuple[int, int], ...]

    def read(self, start: int, stop: int) -> AnyArray:
        stride = self.word.itemsize * self.parts * self.channels
        content = bytearray()
        with reading(self.folder.path, "a SigMF file"), self.folder.open(self.dataset) as file:
            for first, end, place in self.runs:
                if (low := max(start, first)) < (high := min(stop, end)):
                    file.seek(place + (low - first) * stride)
                    content += file.read((high - low) * stride)
            words = np.frombuffer(content, self.word).reshape(stop - start, -1, self.parts).T
        if self.word.kind == "u":  # zero lies in the middle of the range
            words = words - 2.0 ** (8 * self.word.itemsize - 1)
        return to_complex(words[0], words[1]) if self.parts == 2 else words[0]


def sigmf_arrays(path: Path, *, is_archive: bool) -> dict[str, Stored]:
    with reading(path, "a SigMF file"):
        folder = _Folder(path, is_archive=is_archive)
        if is_archive:
            names = [name for name in folder.sizes if not Path(name).name.startswith("._")]
            entries = [name for name in names if name.endswith(COLLECTION)] or [
                name for name in names if name.endswith(META)
            ]
            if not entries:
                raise InputError(f"{path} is an archive with no SigMF recording in it.")
        else:
            entries = [path.stem + META if path.suffix == DATA else path.name]
        return {
            Path(entry).stem: _joined(
                folder,
                [
                    _recording(folder, name)
                    for name in (_streams(folder, entry) if entry.endswith(COLLECTION) else [entry])
                ],
            )
            for entry in entries
        }


def _streams(folder: _Folder, name: str) -> list[str]:
    streams = folder.section(name, "collection")[0].get("core:streams")
    if not isinstance(streams, list) or not streams:
        raise InputError(f"{name} lists no recordings under core:streams.")
    if len(streams) > MAX_CHANNELS:
        raise InputError(f"{name} lists over {MAX_CHANNELS:,} recordings, the limit of channels.")
    names = []
    for stream in streams:
        base = stream.get("name") if isinstance(stream, dict) else stream
        base = base[0] if isinstance(base, list) and base else base  # a [name, hash] tuple
        if not isinstance(base, str):
            raise InputError(f"{name}: each of core:streams needs a name, but one is {stream!r}.")
        meta = _beside(name, base.removesuffix(META) + META)
        if folder.is_archive and meta not in folder.sizes:  # each may have a folder of its own
            alike = [other for other in folder.sizes if Path(other).name == Path(meta).name]
            meta = alike[0] if len(alike) == 1 else meta
        names.append(meta)
    return names


def _beside(name: str, other: str) -> str:
    if Path(other).is_absolute() or ".." in Path(other).parts:
        raise InputError(f"{name} points to {other!r}, outside its own folder.")
    return posixpath.normpath(posixpath.join(posixpath.dirname(name), other))


def _recording(folder: _Folder, name: str) -> _Recording:
    fields, document = folder.section(name, "global")

    def count(source: dict[str, Any], key: str, low: int = 0, high: float = np.inf) -> int:
        value = source.get(key, low)
        if isinstance(value, float) and value.is_integer():  # JSON does not tell 8.0 from 8
            value = int(value)
        return whole_number(f"{name}: {key}", value, low, high)

    datatype = fields.get("core:datatype")
    match = _DATATYPE.fullmatch(datatype) if isinstance(datatype, str) else None
    if match is None or not (match[3] or match[2].endswith("8")):
        raise InputError(
            f"{name}: core:datatype is {datatype!r}, not a SigMF type such as cf32_le or ci16_be."
        )
    order = ">" if match[3] == "_be" else "<"
    word = np.dtype(f"{order}{match[2][0]}{int(match[2][1:]) // 8}")
    parts = 2 if match[1] == "c" else 1
    channels = count(fields, "core:num_channels", 1, MAX_CHANNELS)
    stride = word.itemsize * parts * channels
    dataset = _beside(name, str(fields.get("core:dataset") or Path(name).stem + DATA))

    captures = document.get("captures") or [{}]
    starts = [count(capture, "core:sample_start") for capture in captures]
    headers = [count(capture, "core:header_bytes") for capture in captures]
    if starts[0] >= (offset := count(fields, "core:offset")):
        starts = [start - offset for start in starts]
    size = folder.size(dataset) - sum(headers) - count(fields, "core:trailing_bytes")
    length = size // stride
    if size <= 0 or size % stride or starts != sorted(starts) or starts[-1] > length:
        raise InputError(
            f"{dataset} is cut short or does not fit {name}: it has {max(size, 0):,} bytes of "
            f"samples, a sample of {channels} {datatype} channels takes {stride}, and the last "
            f"capture starts at sample {starts[-1]:,}."
        )
    runs, skipped = [], 0
    for first, end, header in zip([0, *starts], [*starts, length], [0, *headers], strict=True):
        skipped += header
        runs.append((first, end, first * stride + skipped))
    # A capture's global index runs ahead of its place in the file by all that was lost before.
    ahead = [
        (start, count(capture, "core:global_index") - start)
        for start, capture in zip(starts, captures, strict=True)
        if "core:global_index" in capture or start == starts[0]
    ]
    gaps = tuple((at, now - was) for (_, was), (at, now) in pairwise(ahead) if now > was)
    rate = fields.get("core:sample_rate")
    rate_hz = float(rate) if isinstance(rate, int | float) and 0 < rate < 1e15 else None
    return _Recording(folder, dataset, word, parts, channels, length, runs, rate_hz, gaps)


def _joined(folder: _Folder, recordings: list[_Recording]) -> Stored:
    first = recordings[0]
    for other in recordings:
        if (other.length, other.parts) != (first.length, first.parts):
            raise InputError(
                f"The recordings of {folder.path} differ in length or kind: {first.dataset} has "
                f"{first.length:,} samples and {other.dataset} has {other.length:,}."
            )

    def fetch(index: Index) -> AnyArray:
        start, stop, _ = index[1].indices(first.length)
        return np.concatenate([recording.read(start, stop) for recording in recordings])[index[0]]

    return Stored(
        (sum(recording.channels for recording in recordings), first.length),
        np.dtype(complex if first.parts == 2 else float),
        fetch,
        is_stream=True,
        files=tuple(folder.used),
        sample_rate_hz=first.sample_rate_hz,
        gaps=first.gaps,
    )
