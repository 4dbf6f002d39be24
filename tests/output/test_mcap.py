"""MCAP files, read back by a library that shares no code with the one that wrote them."""

import json
import tracemalloc
from collections import defaultdict

import numpy as np
import pytest

import hlvm
from fmcw import Board
from hlvm import radar
from hlvm.output import Bag

pytest.importorskip("mcap_ros2")
typesys = pytest.importorskip("rosbags.typesys")
McapReader = pytest.importorskip("rosbags.rosbag2.storage_mcap").McapReader

STANDARD = typesys.get_typestore(typesys.Stores.ROS2_JAZZY)
BOARD = Board()


def read(path):
    """Each topic's (time in ns, message), decoded by ROS's own definitions."""
    reader, topics = McapReader(path), defaultdict(list)
    reader.open()
    try:
        for link in reader.connections:
            for name, (_, fields) in typesys.get_types_from_msg(
                link.msgdef.data, link.msgtype
            ).items():
                assert fields == STANDARD.fielddefs[name][1]
        for link, time_ns, content in reader.messages(reader.connections):
            message = STANDARD.deserialize_cdr(content, link.msgtype)
            topics[link.topic.removeprefix("/hlvm/")].append((time_ns, message))
    finally:
        reader.close()
    return topics


def points_in(cloud):
    kinds = {cloud.fields[0].FLOAT32: "<f4", cloud.fields[0].INT32: "<i4"}
    names, offsets, formats = zip(
        *((f.name, f.offset, kinds[f.datatype]) for f in cloud.fields), strict=True
    )
    assert (cloud.height, cloud.row_step) == (1, cloud.width * cloud.point_step)
    layout = {"names": names, "offsets": offsets, "formats": formats, "itemsize": cloud.point_step}
    return np.frombuffer(cloud.data.tobytes(), np.dtype(layout), cloud.width)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Something goes away on the right, but for frame 8, which is empty."""
    scenes = [[BOARD.point(20.3 + 0.32 * n, 3, 25)] * (n != 8) for n in range(10)]
    frames = [BOARD.frame(scene, seed=n) for n, scene in enumerate(scenes)]
    return BOARD.record(tmp_path_factory.mktemp("bag"), frames)


def test_points_and_tracks_are_in_the_axes_of_ros(files, tmp_path, cli):
    flags = (files[0], "--radar", files[1], "--pfa", 1e-7, "--platform", "still")
    assert cli("detect", *flags, "--out", tmp_path / "a.mcap")[:2] == (0, "")
    topics, found = read(tmp_path / "a.mcap"), radar.detect(*files, pfa=1e-7, platform="still")
    times, clouds = zip(*topics["points"], strict=True)
    assert times == tuple(range(0, 10**9, 10**8))
    assert [(c.header.stamp.nanosec, c.header.frame_id) for c in clouds] == [
        (t, "radar") for t in times
    ]
    assert [cloud.width for cloud in clouds] == [1] * 8 + [0, 1]
    points = np.concatenate(list(map(points_in, clouds)))
    np.testing.assert_allclose(np.degrees(np.arctan2(points["y"], points["x"])), -25, atol=1)
    for name, column in (("x", "y_m"), ("intensity", "sinr_db"), ("velocity", "velocity_mps")):
        np.testing.assert_array_equal(points[name], found.points[column].astype(np.float32))

    tracks = radar.track(found.points)
    last = topics["tracks"][-1][1]
    place, velocity = last.pose.pose.position, last.twist.twist.linear
    assert last.child_frame_id == "track_0"
    np.testing.assert_allclose(
        [place.x, -place.y, velocity.x, -velocity.y, *last.pose.covariance[[0, 7]] ** 0.5],
        tracks[["y_m", "x_m", "vy_mps", "vx_mps", "y_std_m", "x_std_m"]][-1].tolist(),
        rtol=0.05,  # a table does not show the empty frame
    )
    clear, arrow, label = topics["markers"][-1][1].markers
    assert (clear.action, arrow.type, label.type) == (clear.DELETEALL, 0, label.TEXT_VIEW_FACING)
    assert (arrow.points[1].x, label.text, label.pose.position) == (velocity.x, "0", place)

    assert cli("track", *flags, "--out", tmp_path / "b.mcap")[0] == 0
    hlvm.output.save(found, tmp_path / "c.mcap")
    hlvm.output.save(tracks, tmp_path / "d.mcap")
    again, saved, followed = (read(tmp_path / f"{name}.mcap") for name in "bcd")
    assert str(again) == str(topics)
    assert (list(saved), str(saved["points"])) == (["points", "velocity"], str(topics["points"]))
    assert followed["tracks"][-1][1].pose.pose.position.x == tracks["y_m"][-1]


def test_a_drive_has_the_speed_of_the_car(shared, tmp_path, cli):
    assert cli("track", shared("data/drive/points.csv"), "--out", tmp_path / "a.mcap")[0] == 0
    topics = read(tmp_path / "a.mcap")
    car = np.genfromtxt(shared("data/drive/car.csv"), delimiter=",", skip_header=1)
    ahead = [message.twist.twist.linear.x for _, message in topics["velocity"]]
    assert len(topics["points"]) == 287
    assert np.median(np.abs(ahead - car[:, -1])) < 0.3


def test_what_is_unknown_never_reads_as_measured(files, tmp_path):
    frame = next(iter(radar.Stream(*files, platform="still")))
    points, ego = frame.points.copy(), frame.ego.copy()
    points["x_m"] = points["y_m"] = np.nan
    with (tmp_path / "a.mcap").open("wb") as file:
        bag = Bag(file.write)
        bag.add(ego, points, None)
        ego["frame"], points["frame"] = 3, 3
        ego["time_s"] = ego["vx_mps"] = ego["vy_mps"] = np.nan
        bag.add(ego, points, None)
        bag.finish(["A note"])
    topics = read(tmp_path / "a.mcap")
    (_, cloud), (time_ns, _) = topics["points"]
    assert (cloud.is_dense, time_ns, np.isnan(points_in(cloud)["x"]).all()) == (
        False,
        3 * 10**8,
        True,
    )
    ((_, own),) = topics["velocity"]
    assert (own.twist.covariance[[21, 28, 35]] == 1e6).all()
    notes = ["A note", "The frames have no times, so they are stamped 0.1 s apart."]
    assert json.dumps(notes).encode() in (tmp_path / "a.mcap").read_bytes()


def test_memory_stays_flat(files):
    frame = next(iter(radar.Stream(*files)))
    bag, points, peaks = Bag(len), np.resize(frame.points, 1000), []
    tracemalloc.start()
    for _ in range(2):
        for _ in range(150):  # 5 MB
            bag.add(frame.ego, points, None)
        peaks.append(tracemalloc.get_traced_memory()[1])
    tracemalloc.stop()
    assert peaks[1] - peaks[0] < 200_000


@pytest.mark.parametrize(("command", "flag"), [("detect", "--cells"), ("track", "--ego")])
def test_other_tables_are_refused(files, tmp_path, cli, command, flag):
    code, _, error = cli(command, files[0], "--radar", files[1], flag, "--out", tmp_path / "a.mcap")
    assert (code, "MCAP holds points" in error, list(tmp_path.iterdir())) == (2, True, [])


def test_a_time_that_ros_cannot_hold_is_refused(tmp_path, cli):
    (tmp_path / "p.csv").write_text("frame,time_s,range_m,velocity_mps,angle_deg\n0,-1,5,0,0\n")
    code, _, error = cli("track", tmp_path / "p.csv", "--out", tmp_path / "a.mcap")
    assert (code, "ROS counts from 0" in error) == (2, True)


def test_standard_output_takes_it_too(files, tmp_path, capsysbinary):
    assert hlvm._cli.main(["detect", str(files[0]), "--radar", str(files[1]), "--format=mcap"]) == 0
    (tmp_path / "a.mcap").write_bytes(capsysbinary.readouterr().out)
    assert len(read(tmp_path / "a.mcap")["points"]) == 10
