"""Tables of complex numbers, as programs and spreadsheets save them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

import hlvm
from hlvm.io import load
from hlvm.io._text import parse_table
from hlvm.io._text_cells import clean_matrix, parse_number
from support import noise
from writers import NUMBER_STYLES, as_text

Z = noise(3, 6)
PLAIN = as_text(Z)
GERMAN = as_text(Z, delimiter=";").replace(".", ",")


def each_line(text, change):
    return "".join(change(n, line) + "\n" for n, line in enumerate(text.splitlines()))


@settings(max_examples=150)
@given(
    arrays(
        complex,
        array_shapes(min_dims=2, max_dims=2, min_side=2),
        elements=st.complex_numbers(allow_nan=False, allow_infinity=False),
    ),
    st.sampled_from(list(NUMBER_STYLES)),
    st.sampled_from([",", ", ", ";", "\t", " ", "   "]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["", "Messung über 77 GHz\n\n", "# 8 by 24\n", "a,b,c\n"]),
    st.booleans(),
)
def test_what_is_written_is_read(tmp_path, z, style, delimiter, encoding, end, title, commas):
    text = as_text(z, style, delimiter)
    if commas and "," not in delimiter:
        text = text.replace(".", ",")
    (tmp_path / "z.csv").write_bytes((title + text).replace("\n", end).encode(encoding))
    np.testing.assert_array_equal(load(tmp_path / "z.csv"), z)


@pytest.mark.filterwarnings("ignore::hlvm.HlvmWarning")
def test_constant_columns_beside_pairs_are_mentioned(tmp_path):
    options, z = {"pairs": True, "axes": "range,channel"}, WINDOWS[0]
    labels = (0 * BINS + 3, 0 * BINS + 1.25)
    with pytest.warns(hlvm.HlvmWarning, match="column 1 and column 2 hold one value"):
        assert loaded(tmp_path, in_pairs(z, *labels), **options).shape == (9, 24)
    text = in_pairs(z, *labels, header="frame,time_s")
    np.testing.assert_array_equal(loaded(tmp_path, text, **options), z)


@settings(max_examples=300)
@given(st.text('0123456789.,;+-eij ()"\t\n#%', max_size=40))
def test_any_text_gives_a_matrix_or_an_input_error(text):
    try:
        assert parse_table(text).values.ndim in (2, 3)
    except hlvm.InputError as error:
        assert len(str(error).splitlines()) == 1


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1e-05-2e-05i", 1e-5 - 2e-5j),
        ("(1.0e+00+-2.0e+00j)", 1 - 2j),
        ("1 + 1im", 1 + 1j),
        ("1.5f0 - 2.0f-1im", 1.5 - 0.2j),
        ("3-i", 3 - 1j),
        ("-i", -1j),
        ("2E+3i", 2000j),
        ("Inf-Infi", complex(np.inf, -np.inf)),
        ("1 + Inf*im", complex(1, np.inf)),
        ("4", 4.0),
        ("1+2", None),
        ("1_0", None),
        ("1 2i", None),
        ("1.2.3i", None),
    ],
)
def test_numbers(cell, value):
    assert parse_number(cell) == value


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\n" + GERMAN,
        "Run 5;;;;;\nDate;2024;;;;\n;;;;;\n" + GERMAN + ";;;;;\nEnd of data\n",
        each_line(GERMAN, lambda n, line: ",".join(f'"{cell}"' for cell in line.split(";"))),
        each_line(PLAIN, lambda n, line: f",{line},,\n"),
        each_line(PLAIN, lambda n, line: f"rx{n},{line},checked"),
        each_line(PLAIN, lambda n, line: f"{line};"),
        ",0,1,2,3,4,5\n" + each_line(PLAIN, lambda n, line: f"{n},{line}"),
        PLAIN.replace("-", "\u2212").replace(",", ",\xa0"),
    ],
)
def test_as_spreadsheets_and_data_frames_save_it(text, tmp_path):
    (tmp_path / "z.csv").write_text(text, encoding="utf-8")
    np.testing.assert_array_equal(load(tmp_path / "z.csv"), Z)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1+2i,oops,3i\n1i,2i,3i\n", "line 1, cell 2: 'oops'"),
        ("1i,2i,3i\n#NUM!,2i,3i\n1i,2i,3i\n", "line 2, cell 1: '#NUM!'"),
        ("#DIV/0!,2,3,4\n1,2,3,4\n", "line 1, cell 1: '#DIV/0!'"),
        ("1,(2.5),3,4\n1,2,3,4\n", "line 1, cell 2"),
        ("1i,,3i\n1i,,3i\n", "line 1, cell 2: it is empty"),
        ("1i,2i,3i\n1i,,3i\n", "line 2, cell 2: it is empty"),
        ("1i,2i,3i\n1i,2i\n", "line 2 has 2 numbers, but line 1 has 3"),
        ("1i,2i,3i\n1i,2i,3i\n1.5e-", "line 3, cell 1"),
        ("1i,2i,3i\n1i,2i,1.25", "cut short"),
        ("0.25,1i,2i\n0.5,3i,4i\n", "the first column is real"),
        ("1,234;5\n6;7,890\n", "decimals or thousands"),
        ("1,234.5;5\n6;7\n", "line 1"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(text, message, tmp_path):
    (tmp_path / "z.csv").write_text(text)
    with pytest.raises(hlvm.InputError, match=message):
        load(tmp_path / "z.csv")


@pytest.mark.parametrize("header", ["re0,im0,re1,im1", "I,Q,I,Q", "a real,a imag,b real,b imag"])
def test_a_header_must_agree_with_the_order_of_pairs(header, tmp_path):
    def pairs(order):
        names = ",".join(header.split(",")[at] for at in order)
        (tmp_path / "z.csv").write_text(f"{names}\n5,2,3,4\n9,6,7,8\n")
        return load(tmp_path / "z.csv", pairs=True)

    np.testing.assert_array_equal(pairs([0, 1, 2, 3]), [[5 + 2j, 3 + 4j], [9 + 6j, 7 + 8j]])
    for order in ([1, 0, 3, 2], [0, 2, 1, 3]):
        with pytest.raises(hlvm.InputError, match=r"line 1: .* do not go re, im"):
            pairs(order)


WINDOWS = noise(2, 8, 24, seed=1)
ROWS = as_text(WINDOWS[0]).splitlines(keepends=True)


def loaded(tmp_path, text, **options):
    (tmp_path / "z.csv").write_text(text)
    return load(tmp_path / "z.csv", **options)


def in_pairs(z, *labels, header=None):
    """A line for each bin: the labels, then re and im of each channel."""
    table = np.column_stack([*labels, np.ascontiguousarray(z.T).view(float)])
    lines = [",".join(map(repr, row)) + "\n" for row in table.tolist()]
    parts = ",".join(f"re{n},im{n}" for n in range(len(z)))
    return "".join(lines if header is None else [f"{header},{parts}\n", *lines])


@pytest.mark.parametrize("gap", ["\n", "\n\n \n", "\n# the next window\n"])
@pytest.mark.parametrize("title", ["", "Run 5\n\n"])
def test_blocks_are_windows(tmp_path, gap, title):
    text = title + gap.join(map(as_text, WINDOWS)) + gap
    np.testing.assert_array_equal(loaded(tmp_path, text), WINDOWS)
    text = gap.join(in_pairs(z, np.arange(24)) for z in WINDOWS)
    z = loaded(tmp_path, text, pairs=True, axes="window,range,channel")
    np.testing.assert_array_equal(z, WINDOWS)


@pytest.mark.parametrize("gap", ["\n", ",,,,\n", "\r\n"])
def test_an_empty_line_after_every_row_parts_nothing(tmp_path, gap):
    np.testing.assert_array_equal(loaded(tmp_path, gap.join(ROWS)), WINDOWS[0])


def test_a_wider_gap_parts_double_spaced_windows(tmp_path):
    text = "\n".join(as_text(z).replace("\n", "\n\n") for z in WINDOWS)
    np.testing.assert_array_equal(loaded(tmp_path, text), WINDOWS)


@pytest.mark.parametrize("count", [1, 2])
def test_dots_stand_for_any_number_of_blocks(tmp_path, count):
    text = "\n".join(as_text(z.T) for z in WINDOWS[:count])
    z = loaded(tmp_path, text, axes="...,range,channel")
    np.testing.assert_array_equal(z, WINDOWS[:count].squeeze())


def test_a_column_of_nan_is_lost_samples_and_no_label(tmp_path):
    z = loaded(tmp_path, "".join(ROWS).replace("\n", ",NaN\n"))
    with pytest.raises(hlvm.InputError, match="NaN at channel 0, bin 24"):
        hlvm.detect(z)


def test_a_stray_empty_line_is_mentioned(tmp_path):
    with pytest.warns(hlvm.HlvmWarning, match=r"line 4: empty lines .* blocks of 3, 5"):
        z = loaded(tmp_path, "".join([*ROWS[:3], "\n", *ROWS[3:]]))
    np.testing.assert_array_equal(z, WINDOWS[0])


def test_a_comment_parts_nothing_but_is_mentioned_where_it_might(tmp_path):
    assert loaded(tmp_path, "".join([*ROWS[:3], "# noisy\n", *ROWS[3:]])).shape == (8, 24)
    with pytest.warns(hlvm.HlvmWarning, match="2 blocks of 8 rows"):
        assert loaded(tmp_path, "# next\n".join(map(as_text, WINDOWS))).shape == (16, 24)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([",".join(f"bin{k}" for k in range(25)) + "\n", *ROWS], "column 25 is headed 'bin24'"),
        ([*ROWS[:4], "," * 23 + "\n", *ROWS[4:]], "line 5: its cells are all empty"),
        ([row.replace("\n", ",NA\n") for row in ROWS], "line 1, cell 25: 'NA'"),
        ([row.replace("\n", ",#N/A,ok\n") for row in ROWS], "line 1, cell 25: '#N/A'"),
        ([f"null,{row}" for row in ROWS], "line 1, cell 1: 'null'"),
        ([*ROWS, "NA," * 23 + "NA\n"], "line 9, cell 1: 'NA'"),
        (["NA," * 23 + "NA\n", *ROWS], "line 1, cell 1: 'NA'"),
        ([f"{n},{n / 4},{row}" for n, row in enumerate(ROWS)], "first column is real"),
        ([f"{n / 4}+0i,{row}" for n, row in enumerate(ROWS)], "first column goes 0, 0.25"),
        ([ROWS[0].strip() + ",1i" * 9000 + ",oops" + ",1i" * 99], "line 1, cell 9025: 'oops'"),
    ],
)
def test_what_would_change_the_shape_is_named(tmp_path, rows, message):
    with pytest.raises(hlvm.InputError, match=message):
        loaded(tmp_path, "".join(rows))


def test_a_column_of_remarks_may_lack_some(tmp_path):
    text = each_line("".join(ROWS), lambda n, line: f"{line},{'NA' if n else 'loud'}")
    np.testing.assert_array_equal(loaded(tmp_path, text), WINDOWS[0])


BINS = np.arange(24)


@pytest.mark.parametrize(
    ("header", "labels"),
    [
        ("bin,range_m", [BINS, np.round(BINS * 0.223, 2)]),
        ("# frame,bin,range_m", [0 * BINS, BINS + 10, BINS * 0.223]),
        ("time_s", [np.cumsum(np.abs(noise(24)))]),
    ],
)
def test_index_columns_before_pairs_are_left_out(tmp_path, header, labels):
    options, z = {"pairs": True, "axes": "range,channel"}, WINDOWS[0]
    np.testing.assert_array_equal(
        loaded(tmp_path, in_pairs(z, *labels, header=header), **options), z
    )
    with pytest.warns(hlvm.HlvmWarning, match=f"column {len(labels)} left out"):
        np.testing.assert_array_equal(loaded(tmp_path, in_pairs(z, *labels), **options), z)


@settings(max_examples=300)
@given(
    st.lists(st.text("0123456789.+-eijm ()naf_x", min_size=1, max_size=7), min_size=1, max_size=2)
)
def test_the_fast_reader_agrees_with_the_careful_one(cells):
    for spelled in (cells, [f"{cell}j" for cell in cells], [f"1+{cell}i" for cell in cells]):
        fast = clean_matrix([",".join(spelled)], ",")
        careful = [parse_number(cell.strip()) for cell in spelled]
        if fast is not None and None not in careful:
            np.testing.assert_array_equal(fast[0], careful)
