"""HDF5 files, and MAT v7.3 files, which are HDF5 with every array's axes reversed."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from hlvm._util import AnyArray, InputError, import_extra
from hlvm.io._stored import Index, Stored, check_array_count, reading

# Deflate, HDF5's usual filter, shrinks data about 1,000 times at the very most.
_MAX_COMPRESSION = 2000


def hdf5_arrays(path: Path, *, from_matlab: bool) -> dict[str, Stored]:
    kind = "a MAT v7.3 file" if from_matlab else "an HDF5 file"
    h5py = import_extra("h5py", "hdf5", f"Reading {path}, {kind},")

    def fetch(address: str, index: Index) -> AnyArray:
        with reading(path, kind), h5py.File(path, "r") as file:
            dataset = file[address]
            fields = (dataset.dtype.fields or {}).values()
            if sum(field[0].itemsize for field in fields) > dataset.dtype.itemsize:
                raise ValueError("the fields of its numbers overlap")  # h5py would crash
            try:
                part: AnyArray = dataset[index[::-1]].T if from_matlab else dataset[index]
            except OSError:
                _check_filters(h5py, dataset, path)
                raise
        return part

    def refuse(problem: str, index: Index) -> AnyArray:
        raise InputError(problem)

    arrays: dict[str, Stored] = {}
    with reading(path, kind), h5py.File(path, "r") as file:
        for name, dataset in _datasets(h5py, file, "", from_matlab, set()):
            check_array_count(len(arrays) + 1, path)
            shape = dataset.shape[::-1] if from_matlab else dataset.shape
            held = dataset.id.get_storage_size()
            if dataset.is_virtual or dataset.nbytes <= _MAX_COMPRESSION * held:
                arrays[name] = Stored(
                    shape, dataset.dtype, partial(fetch, dataset.name), from_matlab=from_matlab
                )
            else:
                problem = (
                    f"{path} claims the shape {shape} for {name}, but holds only {held:,} bytes "
                    "of it. The array was never written, or the file is damaged."
                )
                arrays[name] = Stored(shape, dataset.dtype, partial(refuse, problem), mapped=True)
    return arrays


def _check_filters(h5py: Any, dataset: Any, path: Path) -> None:
    layout = dataset.id.get_create_plist()
    for number, _, _, name in map(layout.get_filter, range(layout.get_nfilters())):
        if not h5py.h5z.filter_avail(number):
            called = f" ({name.decode(errors='replace')[:40]})" if name else ""
            raise InputError(
                f"{path} is compressed with the HDF5 filter {number}{called}, which this h5py "
                "lacks. The package hdf5plugin has the common ones: import it first, or set "
                "HDF5_PLUGIN_PATH to its plugins folder. Or save the array with gzip."
            )


def _datasets(
    h5py: Any, node: Any, name: str, from_matlab: bool, seen: set[Any]
) -> Iterator[tuple[str, Any]]:
    if node is None or node.id in seen:  # a dangling link, or a second way to one place
        return
    seen.add(node.id)
    if isinstance(node, h5py.Group):
        joint = "." if from_matlab else "/"
        for key in node:
            leads_outside = isinstance(node.get(key, getlink=True), h5py.ExternalLink)
            if key not in ("#refs#", "#subsystem#") and not leads_outside:
                child = f"{name}{joint}{key}" if name else key
                yield from _datasets(h5py, node.get(key), child, from_matlab, seen)
    elif not isinstance(node, h5py.Dataset) or not node.shape or "MATLAB_empty" in node.attrs:
        return
    elif from_matlab and h5py.check_ref_dtype(node.dtype):
        # A cell array, or one field of an array of structs.
        check_array_count(node.size, node.file.filename)
        stem, _, field = name.rpartition(".")
        is_cell = "MATLAB_class" in node.attrs or not stem
        for number, reference in enumerate(node[()].ravel(), 1):
            child = f"{name}{{{number}}}" if is_cell else f"{stem}({number}).{field}"
            yield from _datasets(h5py, node.file[reference], child, from_matlab, seen)
    elif not node.dtype.hasobject and node.attrs.get("MATLAB_class") not in (b"char", b"logical"):
        yield name, node
