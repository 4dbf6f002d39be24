"""mmWave Studio's scripts are worked through, and reach nothing."""

import pytest

import hlvm
from hlvm import radar
from rig import Rig

RIG = Rig()
SCRIPT = RIG.studio_lua()
# It has the shape of TI's stock script, which asks the chip what it is.
BY_CHIP = """
here = string.gsub(debug.getinfo(1, 'S').source, "@", "")
dofile(here .. "\\bits.lua")
status, fuse = ar1.ReadRegister(0xFFFFE214, 0, 31)
fuse = bit_rshift(bit_and(fuse, 0x03FC0000), 18)
if fuse == 0x60 or fuse == 0x61 then part = 1642
elseif fuse == 0x20 then part = 1243
elseif fuse == 0x70 then part = 1843
elseif fuse == 0xE0 then part = 6843
else WriteToLog("What is " .. part) end
ar1.ChanNAdcConfig(1, 1, 0, 1, 1, 1, 1, 2, 1, 0)
if part == 1243 then ar1.LVDSLaneConfig(0, 1, 1, 1, 1, 1, 0, 0)
else ar1.LVDSLaneConfig(0, 1, 1, 0, 0, 1, 0, 0) end
function profile(ghz) ar1.ProfileConfig(0, ghz, 9, 6, 60, 0,0,0,0,0,0, 30, 0, 64, 4000, 0,0,30) end
if (part == 1642) or (part == 1843) or (part == 1243) then profile(77)
elseif part == 6843 then profile(60.25) end
ar1.ChirpConfig(0, 0, 0, 0, 0, 0, 0, 1, 0, 0)
ar1.FrameConfig(0, 0, 8, 128, 40, 0, 1)
ar1.StartFrame()
"""


@pytest.fixture
def described(tmp_path):
    def load(text, name="setup.lua", **options):
        (tmp_path / name).write_text(text)
        return radar.load(tmp_path / name, **options)

    return load


@pytest.mark.parametrize(
    "code",
    [
        "LOOPS = 4 * 7 - 4",
        "LOOPS = 12\n  * 2",
        "LOOPS = 1; LOOPS = 0x18",
        "LOOPS = -2 ^ 2 + 2 ^ 3 ^ 0 * 14",
        "LOOPS = -1 % 25",
        "LOOPS = math.floor(49 / 2)",
        "LOOPS = tonumber('2' .. 4)",
        "LOOPS = 24 do local LOOPS = 3 end",
        "LOOPS = LOOPS or 24",
        "LOOPS = 0 and 24 or 3",
        "local t = {5, n = {x = 20}, [7] = 1, 6, 7} LOOPS = t.n['x'] + #t + t[7]",
        "LOOPS = 0 for i = 10, 1, -2 do if i < 5 then break end LOOPS = LOOPS + i end",
        "LOOPS = 0 for _, v in ipairs({20, 4}) do LOOPS = LOOPS + v end",
        "LOOPS = 0 repeat LOOPS = LOOPS + 12 until LOOPS > 20 and 0",
        "LOOPS = 3 while LOOPS < 20 do LOOPS = LOOPS * 2 end",
        "local function f(n) if n == 1 then return 1 end return n * f(n - 1) end LOOPS = f(4)",
        "function f(...) return ... end _, LOOPS = f(unpack({1, 24}))",
        "t = {n = 20} function t:more(k) return self.n + k end LOOPS = t:more(4)",
        "LOOPS = 24 if ar1.PowerOn(1, 1000, 0, 0) ~= 0 then LOOPS = 1 end",
        "LOOPS = 24 if not io.open('x') then return end",
        "LOOPS = 24 t = os.clock() while os.clock() - t < 2 do end",
        "LOOPS = 24 while true do if poll() then break end end",
        'LOOPS = 24 path = "C:\\mmwave\\users\\x" --[==[ LOOPS = 3 ]==]',
    ],
)
def test_a_script_is_worked_through(described, code):
    assert described(SCRIPT.replace("LOOPS = 32", code)).loops == 24


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("LOOPS = io.read()", r"line 12: argument 4 of FrameConfig depends on io\.read in line 1"),
        ("dofile('mine.lua') LOOPS = 2 * N", "line 12: .* depends on N in line 1"),
        ("N = 32", "line 12: argument 4 of FrameConfig has no value"),
        ("LOOPS = os.getenv('A') and 16 or 32", "line 12: this FrameConfig holds for only some"),
        ("LOOPS = = 32", "line 1: this is not valid Lua"),
        ("while true do end", "line 1: the script is still going"),
        ("s = 'a' for i = 1, 1e9 do s = s .. s end", "line 1: the script is still going"),
        ("function f() f() end f()", "too deeply"),
        ("LOOPS = 32 ar1.AdvChirpConfig(0, 0)", "line 1: .*AdvChirpConfig"),
    ],
)
def test_what_matters_and_is_not_known_is_refused_by_its_line(described, code, message):
    with pytest.raises(hlvm.InputError, match=rf"{message}.*never run.*_LogFile\.txt"):
        described(SCRIPT.replace("LOOPS = 32", code))


def test_a_script_reaches_nothing(described, tmp_path):
    (tmp_path / "more.lua").write_text("LOOPS = 1")
    code = (
        f"os.execute('touch {tmp_path}/a') io.open('{tmp_path}/b', 'w'):write('x') "
        f"os.remove('{tmp_path}/more.lua') dofile('{tmp_path}/more.lua')\n"
    )
    assert described(SCRIPT.replace("local slope", code + "local slope")).loops == 32
    assert sorted(path.name for path in tmp_path.iterdir()) == ["more.lua", "setup.lua"]


def test_the_settings_at_the_start_count(described):
    later = "\nar1.StartFrame()\nar1.FrameConfig(0, 1, 0, 8, 100, 0, 1)\n"
    assert described(SCRIPT + later).loops == 32
    with pytest.raises(hlvm.InputError, match="line 15: this FrameConfig holds for only some"):
        described(SCRIPT + later + "ar1.StartFrame()")


def test_a_script_that_branches_on_the_chip(described):
    with pytest.raises(hlvm.InputError, match=r"line 14.*1243, 1642, 1843, 6843.*--board"):
        described(BY_CHIP)
    for board, ghz, lanes in (("AWR1243", 77, 4), ("IWR1843", 77, 2), ("IWR6843ODS", 60.25, 2)):
        found = described(BY_CHIP, board=board)
        assert (found.start_ghz, found.lanes) == (pytest.approx(ghz + 0.18, abs=0.01), lanes)
    assert ("lanes", 2) in described(BY_CHIP.replace("60.25", "77")).assumed


def test_a_library_of_functions_and_studios_console(described):
    expected = described(SCRIPT)
    assert described(f"function configure(port)\n{SCRIPT}\nend") == expected
    plain = SCRIPT.replace("\n  slope", "29.982").replace("0, LOOPS", "0, 32").replace("-- ar1", "")
    calls = [
        line[line.index("ar1") :].partition(")")[0] for line in plain.split("\n") if "ar1" in line
    ]
    console = "".join(f"[10:22:04]  [RadarAPI]: {call})\n" for call in calls)
    assert described(console, "output.txt") == expected


def test_the_2944_has_a_fourth_of_each_argument(described):
    made = Rig("AWR2944EVM", (1, 4, 2), sampling=0)
    found, expected = described(made.studio_lua()), described(made.cfg(), "a.cfg")
    assert found.range_bin_m == pytest.approx(made.range_bin, rel=1e-4)
    assert (found.array, found.samples, found.sampling) == (expected.array, 64, "real")


def test_a_cascades_script(described):
    made = Rig("cascade", tuple(1 << tx for tx in range(11, -1, -1)), receivers=range(16), swap=0)
    script = """
    devices = {1, 2, 4, 8}
    ar1.ChanNAdcConfig_mult(1, 1,1,1, 1,1,1,1, 2, 1, 0, 1)
    ar1.ChanNAdcConfig_mult(14, 1,1,1, 1,1,1,1, 2, 1, 0, 2)
    ar1.ProfileConfig_mult(15, 0, 77, 10, 6, 80, 0,0,0,0,0,0, 29.982, 0, 64, 4000, 0, 0, 48)
    for i = 1, table.getn(devices) do for n = 0, 11 do
      local function on(tx) return 3 * (i - 1) + tx == 11 - n and 1 or 0 end
      if 0 ~= ar1.ChirpConfig_mult(devices[i], n, n, 0, 0,0,0,0, on(0), on(1), on(2)) then
        return -4
      end
    end end
    ar1.FrameConfig_mult(1, 0, 11, 0, 32, 100, 0, 1)
    ar1.FrameConfig_mult(14, 0, 11, 0, 32, 100, 0, 2)
    """
    found, expected = described(script), described(made.studio_json(), "a.json")
    assert (found.array, found.loops, found.word_order) == (expected.array, 32, "cascade")


def test_the_flags_of_a_cascade_are_no_part_of_the_channels(described):
    plain = Rig(swap=0).studio_lua()
    packed = plain.replace("1, 1, 1, 1, 2, 1, 0)", "1, 1, 1, 524289, 2, 1, 65536)")
    assert packed != plain
    assert described(packed) == described(plain)
