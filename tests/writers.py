"""Writes arrays as other programs do, with none of hlvm's code."""

import json

import numpy as np
import pytest


def h5py_or_skip():
    return pytest.importorskip("h5py", reason="needs the hdf5 extra")


def compound(z, names=("real", "imag"), kind="<f8"):
    records = np.empty(z.shape, [(name, kind) for name in names])
    records[names[0]], records[names[1]] = z.real, z.imag
    return records


def save_mat73(path, arrays, cells=()):
    """Names with dots are fields of structs; `cells` go into a cell array named cells."""
    h5py = h5py_or_skip()
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, z in arrays.items():
            stored = compound(z.T) if np.iscomplexobj(z) else z.T
            dataset = file.create_dataset(name.replace(".", "/"), data=stored, compression="gzip")
            dataset.attrs["MATLAB_class"] = np.bytes_("double")
        file["#refs#/a"] = compound(np.ones((9, 9), complex))
        if cells:
            held = [
                file.create_dataset(f"#refs#/c{n}", data=compound(z.T)) for n, z in enumerate(cells)
            ]
            listed = file.create_dataset(
                "cells", data=[[d.ref] for d in held], dtype=h5py.ref_dtype
            )
            listed.attrs["MATLAB_class"] = np.bytes_("cell")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file, Platform: GLNXA64".ljust(124) + b"\x00\x02IM")


def save_sigmf(base, z, datatype="cf64_le", headers=None, trailing=0, **fields):
    """`z` is (channels, time), and `headers` maps a capture's first sample to its header's size."""
    bits = int(datatype[2:].partition("_")[0])
    word = f"{'>' if datatype.endswith('be') else '<'}{datatype[1]}{bits // 8}"
    words = np.stack([z.T.real, z.T.imag], axis=-1) + (datatype[1] == "u") * 2 ** (bits - 1)
    headers = headers or {0: 0}
    runs = np.split(words.astype(word), list(headers)[1:])
    content = b"".join(
        b"\x7f" * n + run.tobytes() for n, run in zip(headers.values(), runs, strict=True)
    )
    base.with_suffix(".sigmf-data").write_bytes(content + b"\x7f" * trailing)
    meta = {
        "global": {
            "core:datatype": datatype,
            "core:version": "1.2.0",
            "core:num_channels": len(z),
            "core:trailing_bytes": trailing,
            **fields,
        },
        "captures": [{"core:sample_start": k, "core:header_bytes": n} for k, n in headers.items()],
        "annotations": [],
    }
    base.with_suffix(".sigmf-meta").write_text(json.dumps(meta))
    return base.with_suffix(".sigmf-meta")


def save_collection(folder, z, tuples=False):
    names = [f"channel-{len(z) - n}" for n in range(len(z))]  # not in the order of their names
    for name, row in zip(names, z, strict=True):
        save_sigmf(folder / name, row[np.newaxis])
    streams = [[name, "0"] if tuples else {"name": name, "hash": "0"} for name in names]
    path = folder / "array.sigmf-collection"
    path.write_text(json.dumps({"collection": {"core:version": "1.2.0", "core:streams": streams}}))
    return path


def _signed(x):
    return "-" if np.signbit(x) else "+"


NUMBER_STYLES = {
    "matlab": lambda re, im: f"{re!r}{_signed(im)}{abs(im)!r}i",
    "numpy": lambda re, im: f" ({re:.18e}{im:+.18e}j)",
    "old numpy": lambda re, im: f" ({re:.18e}+{im:.18e}j)",
    "julia": lambda re, im: f"{re!r} {_signed(im)} {abs(im)!r}im",
    "python": lambda re, im: repr(complex(re, im)),
}


def as_text(z, style="matlab", delimiter=","):
    spell = NUMBER_STYLES[style]
    return "".join(delimiter.join(spell(x.real, x.imag) for x in row) + "\n" for row in z.tolist())
