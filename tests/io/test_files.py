"""Every format gives the array that was saved, and every bad file one clear error."""

import io
import json
import pickle
import struct
import sys
import tarfile
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

import hlvm
from hlvm.io import load
from support import noise
from writers import as_text, compound, h5py_or_skip, save_collection, save_mat73, save_sigmf

# Whole numbers, so that every type of sample holds them exactly.
Z = np.round(2 * hlvm.Scenario.paper(25).sample(seed=0))
BATCH = noise(3, 8, 24)
FORMS = {}


def form(save):
    FORMS[save.__name__] = save
    return save


def simple_form(name, file, save):
    def write(folder):
        save(folder / file)
        return folder / file

    FORMS[name] = write


simple_form("npy", "z.npy", lambda p: np.save(p, Z))
simple_form("npy_odd", "z.npy", lambda p: np.save(p, np.asfortranarray(Z.astype(">c8"))))
simple_form("npy_records", "z.npy", lambda p: np.save(p, compound(Z, ("re", "im"), "<i2")))
simple_form("npz", "z.npz", lambda p: np.savez_compressed(p, z=Z, grid=Z.real, about=[{}]))
simple_form("mat", "z.mat", lambda p: savemat(p, {"z": Z, "carrier": 77e9, "note": "text"}))
simple_form(
    "mat_struct", "z.mat", lambda p: savemat(p, {"a": {"b": {"z": Z}}}, do_compression=True)
)
simple_form("mat_mislabelled", "z.npy", lambda p: savemat(p, {"z": Z}, appendmat=False))
simple_form("mat73", "z.mat", lambda p: save_mat73(p, {"run.z": Z, "run.grid": Z.real}))
simple_form("mat73_cell", "z.mat", lambda p: save_mat73(p, {}, cells=[Z]))
simple_form("text", "z.csv", lambda p: p.write_text(as_text(Z)))
simple_form("savetxt", "z.txt", lambda p: np.savetxt(p, Z, header="8 channels, 24 bins"))
simple_form("sigmf_data", "z.sigmf-data", lambda p: save_sigmf(p, Z))
simple_form(
    "sigmf_headers", "z.sigmf-meta", lambda p: save_sigmf(p, Z, headers={0: 5, 10: 16}, trailing=3)
)
for datatype in ("cf64_be", "cf32_le", "ci32_le", "ci16_be", "cu16_le", "ci8", "cu8"):
    simple_form(datatype, "z.sigmf-meta", lambda p, kind=datatype: save_sigmf(p, Z, kind))


def save_hdf5(path, **arrays):
    with h5py_or_skip().File(path, "w") as file:
        for name, array in arrays.items():
            file[f"run/{name}"] = array
        file["title"] = "text"


for names in (("r", "i"), ("real", "imag"), ("Real", "Imaginary")):
    simple_form(f"hdf5_{names[0]}", "z.h5", lambda p, n=names: save_hdf5(p, z=compound(Z, n)))


@form
def hdf5_native(folder):
    h5py = h5py_or_skip()
    if not hasattr(h5py.h5t, "COMPLEX_IEEE_F64LE"):
        pytest.skip("needs HDF5 2.0")
    with h5py.File(folder / "z.h5", "w", libver="latest") as file:
        kind, space = h5py.h5t.COMPLEX_IEEE_F64LE, h5py.h5s.create_simple(Z.shape)
        h5py.h5d.create(file.id, b"z", kind, space).write(h5py.h5s.ALL, h5py.h5s.ALL, Z, kind)
    return folder / "z.h5"


@form
def collection(folder):
    return save_collection(folder, Z)


@form
def collection_of_tuples(folder):
    return save_collection(folder, Z, tuples=True)


def archived(folder, name="z.sigmf", mode="w"):
    files = list(folder.iterdir())
    with tarfile.open(folder / name, mode) as tar:
        for file in files:
            tar.add(file, f"z/{file.name}")
            file.unlink()
    return folder / name


@form
def archive(folder):
    save_sigmf(folder / "z", Z)
    return archived(folder)


@form
def compressed_archive_of_a_collection(folder):
    save_collection(folder, Z)
    return archived(folder, "z.sigmf.gz", "w:gz")


@pytest.mark.parametrize("name", FORMS)
def test_every_form_gives_the_same_array_and_detections(name, tmp_path, cli):
    path = FORMS[name](tmp_path)
    np.testing.assert_array_equal(load(path), Z)
    expected = hlvm.detect(Z)
    assert expected.targets["bin"].tolist() == [5, 12, 15]
    assert cli("detect", path) == (0, expected.table() + "\n", "")


@pytest.mark.parametrize("name", FORMS)
@pytest.mark.parametrize("share", [0, 0.02, 0.55])
def test_a_cut_file_is_refused(name, share, tmp_path, cli):
    path = FORMS[name](tmp_path)
    content = path.read_bytes().rstrip(b"\0")
    path.write_bytes(content[: int(share * len(content))])
    code, out, err = cli("detect", path)
    assert (code, out, len(err.splitlines())) == (2, "", 1)


@pytest.mark.parametrize("name", ["npy", "npz", "mat", "mat_struct", "sigmf_headers", "archive"])
@settings(max_examples=40)
@given(st.data())
def test_damage_gives_an_array_or_an_input_error(name, tmp_path_factory, data):
    path = FORMS[name](tmp_path_factory.mktemp("damaged"))
    content = bytearray(path.read_bytes())
    places = st.integers(0, min(len(content), 400) - 1)
    for at, byte in data.draw(
        st.lists(st.tuples(places, st.integers(0, 255)), min_size=1, max_size=3)
    ):
        content[at] = byte
    path.write_bytes(content)
    try:
        assert load(path).dtype.kind == "c"
    except hlvm.InputError as error:
        assert len(str(error).splitlines()) == 1


def test_sigmf_keeps_double_precision_and_cuts_into_windows(tmp_path):
    path = save_sigmf(tmp_path / "long", np.concatenate(BATCH, axis=1))
    np.testing.assert_array_equal(load(path, bins=24), BATCH)
    with pytest.raises(hlvm.InputError, match="windows of 25 bins"):
        load(path, bins=25)


@pytest.mark.parametrize("save", [savemat, save_mat73])
def test_the_axes_of_a_mat_file_are_never_guessed(save, tmp_path):
    save(tmp_path / "cube.mat", {"cube": BATCH.T})
    with pytest.raises(hlvm.InputError, match=r"\(24, 8, 3\).*--axes.*range,channel,pulse"):
        load(tmp_path / "cube.mat")
    np.testing.assert_array_equal(load(tmp_path / "cube.mat", axes="range,channel,pulse"), BATCH)


@pytest.mark.parametrize(
    ("file", "save", "names"),
    [
        ("z.npz", lambda p: np.savez(p, a=Z, b=2 * Z), ("a", "b")),
        ("z.mat", lambda p: savemat(p, {"s": {"a": Z, "b": 2 * Z}}), ("s.a", "s.b")),
        ("z.mat", lambda p: save_mat73(p, {"s.a": Z, "s.b": 2 * Z}), ("s.a", "s.b")),
        ("z.mat", lambda p: save_mat73(p, {}, [Z, 2 * Z]), ("cells{1}", "cells{2}")),
        ("z.h5", lambda p: save_hdf5(p, a=Z, b=2 * Z), ("run/a", "run/b")),
        (
            "z.mat",
            lambda p: savemat(p, {"s": np.array([(Z,), (2 * Z,)], [("z", object)])}),
            ("s(1).z", "s(2).z"),
        ),
    ],
)
def test_several_arrays_are_named(file, save, names, tmp_path):
    save(tmp_path / file)
    with pytest.raises(hlvm.InputError, match="--var") as error:
        load(tmp_path / file)
    assert all(f"{name} (8, 24)" in str(error.value) for name in names)
    np.testing.assert_array_equal(load(tmp_path / file, names[1]), 2 * Z)


def test_pairs_need_their_option(tmp_path):
    np.savetxt(tmp_path / "columns.csv", Z.view(float), delimiter=",")
    np.save(tmp_path / "axis.npy", np.stack([Z.real, Z.imag], axis=-1).astype(np.int16))
    for name in ("columns.csv", "axis.npy"):
        with pytest.raises(hlvm.InputError, match="--pairs"):
            load(tmp_path / name)
        np.testing.assert_array_equal(load(tmp_path / name, pairs=True), Z)


def test_unsigned_samples_are_named_and_mended(tmp_path):
    np.save(tmp_path / "z.npy", Z.real % 2**16 + 1j * (Z.imag % 2**16))
    with pytest.raises(hlvm.InputError, match=r"saved as unsigned.*--unsigned"):
        load(tmp_path / "z.npy")
    np.testing.assert_array_equal(load(tmp_path / "z.npy", unsigned=True), Z)
    np.save(tmp_path / "offset.npy", Z + 32768 * (1 + 1j))
    np.testing.assert_array_equal(load(tmp_path / "offset.npy"), Z + 32768 * (1 + 1j))
    np.save(tmp_path / "fractions.npy", BATCH)
    with pytest.raises(hlvm.InputError, match="fractions"):
        load(tmp_path / "fractions.npy", unsigned=True)


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_nothing_is_unpickled(tmp_path):
    trap = np.array([[Trap(tmp_path / "sprung")] * 2] * 2)
    np.save(tmp_path / "a.npy", trap)
    np.savez(tmp_path / "b.npz", z=trap)
    (tmp_path / "c.npy").write_bytes(pickle.dumps(trap, 4))
    for name, var in (("a.npy", None), ("b.npz", None), ("b.npz", "z"), ("c.npy", None)):
        with pytest.raises(hlvm.InputError, match="never unpickled"):
            load(tmp_path / name, var)
    assert not (tmp_path / "sprung").exists()


def absurd_npy():
    header = {"descr": "<c16", "fortran_order": False, "shape": (10**6, 10**6, 10**6)}
    np.lib.format.write_array_header_1_0(content := io.BytesIO(), header)
    return content.getvalue() + bytes(64)


def test_absurd_sizes_are_refused(tmp_path):
    (tmp_path / "a.npy").write_bytes(absurd_npy())
    with zipfile.ZipFile(tmp_path / "b.npz", "w") as archive:
        archive.writestr("z.npy", absurd_npy())
    savemat(tmp_path / "c.mat", {"s": {"z": Z}})
    content = bytearray((tmp_path / "c.mat").read_bytes())
    content[160:168] = struct.pack("<ii", 2**30, 2**30)  # the struct's dimensions
    (tmp_path / "c.mat").write_bytes(content)
    for name in ("a.npy", "b.npz", "c.mat"):
        with pytest.raises(hlvm.InputError, match="claims"):
            load(tmp_path / name)
    with h5py_or_skip().File(tmp_path / "d.h5", "w") as file:
        file.create_dataset("z", (10**6, 8, 10**6), complex, chunks=(1, 8, 100))
    with pytest.raises(hlvm.InputError, match="claims"):
        load(tmp_path / "d.h5")


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"core:num_channels": 10**12}, "num_channels"),
        ({"core:num_channels": 7}, "does not fit"),
        ({"core:trailing_bytes": 10**15}, "does not fit"),
        ({"core:datatype": "cf32"}, "cf32_le"),
        ({"core:datatype": "rf64_le"}, "is real"),
        ({"core:dataset": "../z.sigmf-data"}, "outside"),
        ({"core:dataset": "gone.bin"}, "Cannot read .*gone.bin"),
    ],
)
def test_bad_sigmf_metadata(fields, message, tmp_path):
    path = save_sigmf(tmp_path / "z", Z)
    meta = json.loads(path.read_text())
    path.write_text(json.dumps(meta | {"global": meta["global"] | fields}))
    with pytest.raises(hlvm.InputError, match=message):
        load(path)


def test_the_metadata_that_is_not_json_is_named(tmp_path):
    path = save_collection(tmp_path, Z)
    (tmp_path / "channel-3.sigmf-meta").write_text('{"global": {},\n}')
    with pytest.raises(hlvm.InputError, match=r"channel-3.sigmf-meta .* not valid JSON.*line"):
        load(path)


def test_a_collection_of_unequal_recordings(tmp_path):
    path = save_collection(tmp_path, Z)
    save_sigmf(tmp_path / "channel-3", Z[:1, :20])
    with pytest.raises(hlvm.InputError, match=r"24 samples and channel-3.sigmf-data has 20"):
        load(path)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("z.npy", bytes(range(256)), "mislabelled"),
        ("z.mat", b"<html><body>Not found</body></html>", "no table of numbers"),
        ("z.mat", b"version https://git-lfs.example/spec/v1\nsize 12\n", "git lfs pull"),
        ("z.bin", bytes(range(256)), "--radar"),
        ("z.csv", b"\x89PNG\r\n\x1a\n", "a picture"),
    ],
)
def test_mislabelled_files(name, content, message, tmp_path):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(hlvm.InputError, match=message):
        load(tmp_path / name)


def test_hdf5_without_h5py_names_the_extra(tmp_path, monkeypatch):
    (tmp_path / "z.h5").write_bytes(b"\x89HDF\r\n\x1a\n")
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(hlvm.InputError, match=r"hlvm\[hdf5\]"):
        load(tmp_path / "z.h5")
