"""An array's positions from a file, and elevation, on the command line."""

import csv

import numpy as np
import pytest

import hlvm
from hlvm.io import read_positions

CORNER = [[0, 0, 0], [0.5, 0, 0], [1, 0, 0], [0, 0, 0.5]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0,0,0\n0.5,0,0\n1,0,0\n0,0,0.5\n", CORNER),
        ("0 .5 1 0\n0 0 0 0\n0 0 0 .5", CORNER),
        ("\ufeffZ;X\r\n0;0\r\n0;0,5\r\n\r\n0;1\r\n0,5;0\r\n;\r\n", CORNER),
        ("# x z\n0 0\n.5 0\n1 0\n0 .5\n", CORNER),
        ("name,x (wavelengths),z\nRX1,0,0\nRX2,.5,0\nRX3,1,0\nRX4,0,.5\n", CORNER),
        (",x,y,z\n0,0,0,0\n1,.5,0,0\n2,1,0,0\n3,0,0,.5\n", CORNER),
        ("% my array\n0\n0.5\n2\n", [0, 0.5, 2]),
        ("0, 0.5, 2", [0, 0.5, 2]),
        ("element,x\n1,0\n2,0.5\n3,2\n", [0, 0.5, 2]),
    ],
)
def test_tables_as_people_save_them(text, expected, tmp_path):
    (tmp_path / "p.csv").write_bytes(text.encode())
    assert read_positions(tmp_path / "p.csv").tolist() == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,0\n0.5,0\n0,0.5\n1,1\n", "name the columns"),
        ("0,0\n0.5,0\n0,0.5\n", "name the columns"),
        ("x_mm,z_mm\n0,0\n2,0\n", "wavelengths"),
        ("x [m],y [m]\n0,0\n2,0\n", "wavelengths"),
        ("0,0,0\n0.5,0\n", "line 2"),
        ("0,0,0\n0.5,,1\n", "line 2, cell 2"),
        ("0,0,0\n0.5,nan,1\n", "line 2, cell 2"),
        ("x,y,z\n", "0 rows"),
        ("# nothing\n", "0 rows"),
        ("x,x\n0,1\n1,2\n", "two columns"),
    ],
)
def test_a_doubtful_table_is_refused(text, message, tmp_path):
    (tmp_path / "p.csv").write_text(text)
    with pytest.raises(hlvm.InputError, match=message):
        read_positions(tmp_path / "p.csv")


@pytest.fixture
def files(tmp_path):
    def write(array, target):
        np.save(tmp_path / "z.npy", hlvm.Scenario(array, 48, targets=[target]).sample(seed=0))
        np.savetxt(tmp_path / "p.txt", array.positions)
        return tmp_path / "z.npy", "--positions", tmp_path / "p.txt"

    return write


def test_elevation_is_searched_or_held(cli, files, tmp_path):
    given = files(hlvm.Array.ura(4, 3), hlvm.Target(9, 20, 40, 52))
    flags = "--format", "csv", "--plot", tmp_path / "p.png"
    (row,) = csv.DictReader(cli("detect", *given, *flags, "--elevation", 0, 70)[1].splitlines())
    assert float(row["elevation_deg"]) == pytest.approx(52, abs=1)
    (row,) = csv.DictReader(cli("detect", *given, *flags, "--elevation", 52, 52)[1].splitlines())
    assert float(row["angle_deg"]) == pytest.approx(20, abs=1) and "elevation_deg" not in row


def test_the_papers_grid_covers_a_ring(cli, files):
    given = files(hlvm.Array.uca(5, 0.42), hlvm.Target(9, 150, 25))
    flags = "--method", "paper", "--step", 10, "--threshold", 10, "--format", "csv"
    (row,) = csv.DictReader(cli("detect", *given, *flags)[1].splitlines())
    assert float(row["angle_deg"]) == 150


def test_no_output_replaces_the_positions(cli, files):
    given = files(hlvm.Array.ula(4), hlvm.Target(9, 0, 25))
    before = given[2].read_text()
    assert cli("detect", *given, "--out", given[2])[0] == 2
    assert given[2].read_text() == before


@pytest.mark.parametrize("text", ["#DIV/0!,0,0\n1,0,0\n2,0,1\n", "n/a\n1\n2\n", "#N/A\n1\n2\n"])
def test_a_lost_first_position_is_no_header(tmp_path, text):
    (tmp_path / "p.csv").write_text(text)
    with pytest.raises(hlvm.InputError, match=r"line 1, cell 1: .* is not a position"):
        read_positions(tmp_path / "p.csv")


@pytest.mark.parametrize("top", ["Our array\n\nx,y,z\n", "sep=,\nx,y,z\n", "Our array\n"])
def test_titles_are_left_out(tmp_path, top):
    (tmp_path / "p.csv").write_text(top + "0,0,0\n1,0,0.5\n")
    assert read_positions(tmp_path / "p.csv").tolist() == [[0, 0, 0], [1, 0, 0.5]]
