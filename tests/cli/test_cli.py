"""The commands demo, info and detect."""

import json

import numpy as np
import pytest
from scipy.io import savemat

import hlvm
from hlvm._cli import build_parser
from support import scene

Z = hlvm.Scenario.paper(25).sample(2, seed=0)
QUICK = ("--method", "paper", "--threshold", 21.3)


def test_demo_finds_its_targets(cli):
    code, out, _ = cli("demo", "--sinr", 20)
    assert code == 0
    assert [line.split()[0] for line in out.splitlines() if line.endswith("found")] == [
        "5",
        "12",
        "15",
    ]


@pytest.mark.parametrize(
    ("command", "usual", "rare"),
    [
        ("detect", "--radar --out --plot --pfa", "--word-order --skip-bytes --rho --var"),
        ("track", "--radar --out --plot", "--word-order --threads"),
        ("calibrate", "--radar --angle --out", "--word-order --var"),
        ("study", "--scenario --detector --sweep --trials --plot", "--pairs --scheduler"),
    ],
)
def test_the_help_has_the_usual_options_first(capsys, command, usual, rare):
    with pytest.raises(SystemExit):
        build_parser().parse_args([command, "--help"])
    first, rest = capsys.readouterr().out.split("usual options:\n")[1].split("\n\n", 1)
    assert all(f"  {flag} " in first for flag in usual.split())
    assert all(f"  {flag} " in rest for flag in rare.split())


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


def test_a_batch_with_named_axes(cli, tmp_path):
    savemat(tmp_path / "struct.mat", {"run": {"echoes": Z.T, "other": Z}}, do_compression=True)
    flags = ("--var", "run.echoes", "--axes", "range,channel,pulse")
    expected = hlvm.detect(Z, method="paper", threshold=21.3).table() + "\n"
    assert cli("detect", tmp_path / "struct.mat", *flags, *QUICK)[:2] == (0, expected)


def test_blank_bins_keep_their_numbers(cli, tmp_path):
    z = Z[0].copy()
    z[:, :3] = 0
    np.savetxt(tmp_path / "z.txt", z)
    document = json.loads(cli("detect", tmp_path / "z.txt", "--format", "json")[1])
    assert [row["bin"] for row in document["targets"]] == [5, 12, 15]
    assert document["statistic"] == pytest.approx(hlvm.detect(z[:, 3:]).statistic)
    flags = ("--format", "json", "--method", "paper", "--pfa", 0.1)
    threshold = json.loads(cli("detect", tmp_path / "z.txt", *flags)[1])["threshold"]
    detector = hlvm.Detector(hlvm.Array.ula(8), method="paper", pfa=0.1)
    assert threshold == detector.threshold(21) != detector.threshold(24)


def test_a_strong_target_outside_the_sector(cli, tmp_path):
    np.save(tmp_path / "z.npy", scene(targets=[(7, 45, 45)]).sample(seed=0))

    def angles(*flags):
        out = cli("detect", tmp_path / "z.npy", "--format", "json", *flags)[1]
        return [round(row["angle_deg"]) for row in json.loads(out)["targets"]]

    assert angles() == [45]
    assert angles("--sector", -20, 20) == []


def test_grating_lobes_get_a_warning(cli, tmp_path):
    np.save(tmp_path / "z.npy", Z)
    code, _, err = cli("detect", tmp_path / "z.npy", "--spacing", 1)
    assert code == 0
    assert "unambiguous sector about broadside is -30 to 30" in err


def test_the_detectors_notes_are_passed_on_once(cli, tmp_path):
    crowded = scene(targets=[(k, 7 * k - 50, 40) for k in range(15)]).sample(20, seed=0)
    np.save(tmp_path / "z.npy", crowded)
    notes = hlvm.detect(crowded).notes()
    _, out, err = cli("detect", tmp_path / "z.npy", "--format", "json")
    assert json.loads(out)["notes"] == notes != []
    assert err.splitlines() == [f"hlvm: note: {note}" for note in notes]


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
        ("turned.npy", "N = 24 channels by K = 8 bins. If the axes are in another order"),
        ("nan.npy", "index (1, 2, 3)"),
        ("dead.npy", "--channels 0,1,3,4,5,6,7"),
        ("magnitudes.npy", "Complex"),
        (".", "a folder"),
        ("z.npy --cells", "--cells needs --radar"),
        ("z.npy --radar absent.cfg", "absent.cfg"),
        ("z.npy --radar z.npy", "not text"),
        ("z.npy --radar absent.cfg --spacing 1", "--spacing does not go with --radar"),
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
    np.save("nan", np.where(Z[1, 2, 3] == Z, np.nan, Z))
    np.save("dead", Z * (np.arange(8) != 2)[:, np.newaxis])
    np.save("magnitudes", np.abs(Z) + 0j)
    savemat("two.mat", {"a": Z, "b": Z})
    (tmp_path / "empty.npy").touch()
    (tmp_path / "cut.npy").write_bytes((tmp_path / "z.npy").read_bytes()[:999])
    (tmp_path / "cut.mat").write_bytes((tmp_path / "two.mat").read_bytes()[:999])
    code, out, err = cli("detect", *arguments.split())
    assert (code, out) == (2, "")
    assert len(err.splitlines()) == 1
    assert message in err
