"""The commands demo, info and detect."""

import numpy as np
import pytest
from scipy.io import savemat

import hlvm

Z = hlvm.Scenario.paper(25).sample(2, seed=0)
QUICK = ("--method", "paper", "--threshold", 21.3)


def test_demo_finds_its_targets(cli):
    code, out, _ = cli("demo")
    assert code == 0
    assert [line.split()[0] for line in out.splitlines() if line.endswith("found")] == [
        "5",
        "12",
        "15",
    ]


def test_info(cli, isa):
    code, out, _ = cli("info")
    assert code == 0
    assert hlvm.__version__ in out
    assert f"instruction set: {isa}" in out


def test_the_paper_on_the_street(cli, shared):
    code, out, _ = cli(
        "detect", shared("data/street/slices.npy"), "--method", "paper", "--pfa", 0.01
    )
    rows = [line.split() for line in out.splitlines()]
    assert code == 0
    assert {row[-1] for row in rows if row[0] == "28"} == {"165.491"}
    assert {row[-1] for row in rows if row[0] == "144"} == {"259.398"}


def test_every_form_gives_the_same_table(cli, tmp_path):
    np.save(tmp_path / "plain.npy", Z)
    np.save(tmp_path / "odd.npy", np.asfortranarray(Z.astype(">c16")))
    savemat(tmp_path / "one.mat", {"echoes": Z, "carrier": 77e9, "note": "text"})
    savemat(tmp_path / "struct.mat", {"run": {"echoes": Z.T, "other": Z}}, do_compression=True)
    expected = hlvm.detect(Z, method="paper", threshold=21.3).table() + "\n"
    for name, *flags in [
        ("plain.npy",),
        ("odd.npy",),
        ("one.mat",),
        ("struct.mat", "--var", "run.echoes", "--axes", "range,channel,pulse"),
    ]:
        assert cli("detect", tmp_path / name, *flags, *QUICK)[:2] == (0, expected)


def test_flags_reach_the_detector(cli, tmp_path):
    np.save(tmp_path / "z.npy", Z)
    flags = (
        "--spacing 0.45 --sector -20 20 --step 0.5 --channels 0,1,2,3,5,7 --iterations 3 --rho 2"
    )
    expected = hlvm.detect(
        Z,
        hlvm.Array.ula(8, 0.45),
        method="paper",
        threshold=21.3,
        angles=np.linspace(-20, 20, 81),
        channels=[0, 1, 2, 3, 5, 7],
        iterations=3,
        rho=2,
    )
    assert cli("detect", tmp_path / "z.npy", *flags.split(), *QUICK)[1] == expected.table() + "\n"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("absent.npy", "absent.npy"),
        ("empty.npy", "empty"),
        ("cut.npy", "cut short"),
        ("cut.mat", "cut short"),
        ("pickle.npy", "unpickle"),
        ("two.mat", "--var"),
        ("two.mat --var c", "no array named 'c'"),
        ("turned.npy", "--axes"),
        ("real.npy", "Complex"),
        ("z.npy --axes channel,range", "3 axes"),
        ("z.npy --pfa 2", "pfa"),
        ("z.npy --pfa often", "--pfa"),
        ("z.npy --method paper --step 0", "--step"),
        ("z.npy --method paper --pfa 1e-9", "days"),
        ("z.npy --sector -100 100", "-90 to 90"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    for name, array in {"z": Z, "turned": Z[0].T, "real": Z.real, "pickle": [{}]}.items():
        np.save(name, array)
    savemat("two.mat", {"a": Z, "b": Z})
    (tmp_path / "empty.npy").touch()
    (tmp_path / "cut.npy").write_bytes((tmp_path / "z.npy").read_bytes()[:999])
    (tmp_path / "cut.mat").write_bytes((tmp_path / "two.mat").read_bytes()[:999])
    code, out, err = cli("detect", *arguments.split())
    assert (code, out) == (2, "")
    assert len(err.splitlines()) == 1
    assert message in err
