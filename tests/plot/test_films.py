"""The HTML page, in a real browser if there is one; the animation; and the size of both."""

import shutil
import sys
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest

from fmcw import Board
from hlvm import radar
from hlvm._cli import main
from hlvm.plot import Reel, _reel

BOARD = Board()
MARKUP = "<b>&amp;" if sys.platform != "win32" else "&amp;"


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """A mover, and something outside the sector. The name of the settings stands in a note."""
    scenes = [[BOARD.point(20.3 + 0.32 * n, 3, 25), BOARD.point(45, -8, 75)] for n in range(10)]
    frames = [BOARD.frame(scene, seed=n) for n, scene in enumerate(scenes)]
    capture, settings = BOARD.record(tmp_path_factory.mktemp("film"), frames)
    names = f"{MARKUP}$x$.bin", f"{MARKUP.replace('<b>', '<!--<script>')}.cfg"
    return capture.rename(capture.with_name(names[0])), settings.rename(capture.with_name(names[1]))


@pytest.fixture(scope="module")
def browser():
    pytest.importorskip("plotly")
    api = pytest.importorskip("playwright.sync_api")
    program = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
    if program is None:
        pytest.skip("needs a browser: neither chromium nor google-chrome is on the PATH")
    with api.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program)


@contextmanager
def opened(browser, *arguments):
    """The page that a command writes. It may ask for nothing, and log no error."""
    assert main(list(map(str, arguments))) == 0
    with browser.new_context(offline=True, viewport={"width": 1300, "height": 800}) as context:
        page, complaints, asked = context.new_page(), [], []
        page.set_default_timeout(120_000)
        page.on("pageerror", lambda error: complaints.append(error))
        page.on("console", lambda line: line.type == "error" and complaints.append(line.text))
        page.on("request", lambda request: asked.append(request.url))
        page.goto(arguments[-1].as_uri())
        go_to(page, 0)
        yield page
        assert complaints == []
        assert [url for url in asked if not url.startswith("data:")] == [arguments[-1].as_uri()]


def go_to(page, place):
    page.locator("#slider").fill(str(place))
    page.wait_for_function(f"() => shown === {place}")


def trace(page, panel, name):
    return page.evaluate(
        f"(({{x, y}}) => [x, y])(element('{panel}').data.find((each) => each.name === '{name}'))"
    )


def hovered(page, panel, x, y):
    """With the mouse."""
    left, top = page.evaluate(
        f"""() => {{
          const {{ xaxis, yaxis }} = element('{panel}')._fullLayout;
          const box = element('{panel}').getBoundingClientRect();
          return [box.x + xaxis._offset + xaxis.l2p({x}), box.y + yaxis._offset + yaxis.l2p({y})];
        }}"""
    )
    page.mouse.move(left, top)
    return page.locator(f"#{panel} .hovertext").text_content()


def test_the_page_shows_each_frame_and_its_rows(browser, files, tmp_path):
    found = radar.detect(*files)
    with opened(
        browser, "detect", files[0], "--radar", files[1], "--plot", tmp_path / "a.html"
    ) as page:
        assert page.title() == page.inner_text("h1") == files[0].name
        assert page.locator("#notes li").all_text_contents()[1:] == found.notes()
        assert files[1].name in page.inner_text("#notes")

        go_to(page, 7)
        (point,) = found.points[found.points["frame"] == 7]
        assert page.inner_text("#status").startswith(
            "Frame 7, 0.70 s: 1 point, 1 object, 0 ghosts, 1 track"
        )
        for name, within in (("points", 1e-3), ("objects", 1e-3), ("tracks", 0.1)):
            place = [[point["x_m"]], [point["y_m"]]]
            np.testing.assert_allclose(trace(page, "above", name), place, atol=within)
        text = hovered(page, "map", point["velocity_mps"], point["range_m"])
        assert f"range_m: {round(point['range_m'], 3)}" in text
        peak = found.rejected[found.rejected["frame"] == 7][0]
        page.mouse.move(0, 0)
        page.wait_for_selector("#map .hovertext", state="detached")
        assert "cause: outside sector" in hovered(
            page, "map", peak["velocity_mps"], peak["range_m"]
        )

        heat = page.evaluate(
            "((h) => [h.z.map((row) => [...row]), h.x0, h.dx, h.y0, h.dy])(element('map').data[0])"
        )
        near = np.array(heat[0])[:32]
        row, column = np.unravel_index(near.argmax(), near.shape)
        assert heat[1] + column * heat[2] == pytest.approx(point["velocity_mps"], abs=heat[2] / 2)
        assert heat[3] + row * heat[4] == pytest.approx(point["range_m"], abs=heat[4])

        page.click("#play")
        page.wait_for_function("() => shown === 9")
        assert page.inner_text("#play") == "Play"


def test_the_page_of_a_table_shows_its_ghosts_and_bears_nan(browser, tmp_path):
    rows = ["frame,time_s,range_m,velocity_mps,angle_deg,sinr_db"]
    for n in range(30):
        rows += [f"{n},{n / 10},{k * (4 + n / 10)},{k},20,{50 - 15 * k}" for k in (1, 2)]
        rows += [f"{n},{n / 10},9,,-40,"]
    (tmp_path / "p.csv").write_text("\n".join(rows))
    with opened(browser, "track", tmp_path / "p.csv", "--plot", tmp_path / "a.html") as page:
        go_to(page, 29)
        assert "3 points, 3 objects, 1 ghost" in page.inner_text("#status")
        (x,), (y,) = trace(page, "above", "ghosts")
        assert np.hypot(x, y) == pytest.approx(13.8, abs=0.01)
        assert "ghost_of: 0" in hovered(page, "above", x, y)


def test_a_plot_changes_no_track(files, tmp_path, cli):
    pytest.importorskip("plotly")
    cli("detect", files[0], "--radar", files[1], "--points", "--out", table := tmp_path / "p.csv")
    plain = cli("track", table, "--format", "csv")
    assert cli("track", table, "--format", "csv", "--plot", tmp_path / "a.html") == plain


def test_the_animation_moves_at_the_pace_of_the_radar(files, tmp_path, cli):
    pytest.importorskip("matplotlib")
    from PIL import Image, ImageSequence

    assert cli("detect", files[0], "--radar", files[1], "--plot", tmp_path / "a.gif")[0] == 0
    with Image.open(tmp_path / "a.gif") as gif:
        pictures = [np.array(each.convert("RGB"), int) for each in ImageSequence.Iterator(gif)]
        assert (len(pictures), gif.info["duration"], gif.info["loop"]) == (10, 100, 0)
    # The brightest cells of the map's lower half are the mover's, which goes up as it leaves.
    cells = [each[240:360, 560:800] @ [1, 1, -1] for each in pictures]
    heights = [np.nonzero(each > 0.9 * each.max())[0].mean() for each in cells]
    assert heights[0] - heights[-1] == pytest.approx(9 * 0.32 * 340 / 64, abs=6)


@pytest.mark.parametrize("ending", ["gif", "html"])
@pytest.mark.parametrize("board", [Board(loops=1), Board(masks=(1,), receivers=(0,))])
def test_a_radar_with_no_speed_or_no_angle(board, ending, tmp_path, cli):
    pytest.importorskip("matplotlib" if ending == "gif" else "plotly")
    frames = [board.frame([board.point(20.4, 0, -20, 200)], seed=n) for n in range(2)]
    capture, settings = board.record(tmp_path, frames)
    assert cli("detect", capture, "--radar", settings, "--plot", tmp_path / f"a.{ending}")[0] == 0
    assert (tmp_path / f"a.{ending}").stat().st_size > 10_000


def test_a_long_recording_loses_detail_then_maps_then_frames(files, monkeypatch):
    """At a hundredth of the true size, so that 10 frames stand for 1,000."""
    monkeypatch.setattr(_reel, "_MOST_BYTES", _reel._MOST_BYTES // 100)
    frame, rng, reel, said = next(iter(radar.Stream(*files))), np.random.default_rng(0), Reel(), {}
    windows = 10 ** rng.uniform(0, 2, (256, 1, 128))
    windows[200, 0, 100], points = 1e4, np.resize(frame.points, 200)
    points["x_m"] = rng.normal(size=200)
    frame = replace(frame, windows=windows, range_m=np.arange(128), velocity_mps=np.arange(256))
    for count in range(1, 161):
        reel.add(radar.Moment(points, frame.objects, frame.ego, None), frame)
        assert sum(shot.size for shot in reel.shots) <= _reel._MOST_BYTES
        said[count] = "".join(reel.notes())
        if count == 10:
            assert all(shot.map for shot in reel.shots)
            heat = reel.shots[0].map
            top = np.unravel_index(heat.decibels().argmax(), heat.shape)
            assert top == (100 // heat.bins[0], 200 // heat.bins[1])
    assert said[3] == ""
    assert ("highest of up to" in said[10], "thinned" in said[10]) == (True, False)
    assert ("maps are thinned" in said[40], "is shown" in said[40]) == (True, False)
    assert "only one frame in 2 is shown" in said[160]


def test_a_crowded_frame_keeps_its_strongest_rows(files, monkeypatch):
    monkeypatch.setattr(_reel, "_MOST_BYTES", _reel._LEAST_SHARE + 1)
    frame, reel = next(iter(radar.Stream(*files))), Reel()
    points = np.resize(frame.points, 5000)
    points["sinr_db"], points["x_m"] = np.random.default_rng(0).uniform(0, 99, (2, 5000)).round(1)
    reel.add(radar.Moment(points, frame.objects, frame.ego, None))
    kept = sorted(reel.shots[0].tables()["points"]["sinr_db"])
    assert kept == sorted(points["sinr_db"])[-len(kept) :]
    assert "lack their weakest rows" in reel.notes()[0]
