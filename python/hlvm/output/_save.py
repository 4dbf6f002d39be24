"""Saving a result from Python."""

import numpy as np

from hlvm._detection import Detections
from hlvm._util import AnyArray, InputError, counted, output_file
from hlvm.io import PathLike, checked_path
from hlvm.output._bag import Bag
from hlvm.output._reports import RadarReport, RowsReport, chosen_format, write_detections
from hlvm.output._rows import as_bytes
from hlvm.radar import EGO_TYPE, TRACK_TYPE, Result, account_of

_ROWS = {TRACK_TYPE: "tracks", EGO_TYPE: "ego"}


def save(
    found: Detections | Result | AnyArray,
    path: PathLike,
    format: str | None = None,
    *,
    cells: bool = False,
    points: bool = False,
    ego: bool = False,
    rejected: bool = False,
) -> None:
    """Write a result. If that fails, the file stays as it was.

    Args:
        found: What `hlvm.detect` or `hlvm.radar.detect` returned, or the rows of tracks or of
            the radar's own velocity.
        path: The file to write. It may not be one that a radar's result came from.
        format: "table", "csv", "json", "ply" or "mcap". By default the path's ending tells, with
            .txt for a table. PLY is a cloud of a radar's points. MCAP holds ROS 2 messages: a
            result's points and own velocity, or the rows that are given.
        cells: For a radar's result, write the detected cells in place of the objects.
        points: For a radar's result, write the points in place of the objects.
        ego: For a radar's result, write its own velocity in place of the objects.
        rejected: For a radar's result, write the rejected peaks in place of the objects.

    Raises:
        InputError: If the format is unknown or does not suit the result, or the path is an input.

    Examples:
        >>> found = hlvm.detect(hlvm.Scenario.paper(sinr_db=25).sample(seed=0))
        >>> hlvm.output.save(found, "targets.csv")
        >>> np.genfromtxt("targets.csv", delimiter=",", names=True)["bin"].tolist()
        [5.0, 12.0, 15.0]
    """
    is_rows = isinstance(found, np.ndarray) and found.dtype in _ROWS
    if not isinstance(found, Detections | Result) and not is_rows:
        raise InputError(
            "save takes the result of hlvm.detect or hlvm.radar.detect, or the rows of track or "
            f"ego_velocity, and then a path, not a {type(found).__name__}."
        )
    path = checked_path(path)
    format = chosen_format(format, path)
    with output_file(path, account_of(found).files if isinstance(found, Result) else ()) as file:

        def write(content: str | bytes) -> None:
            file.write(as_bytes(content))

        if isinstance(found, Detections):
            write_detections(write, found, format)
        elif isinstance(found, np.ndarray) and format == "mcap":
            _write_bag(Bag(write), found.reshape(-1))
        elif isinstance(found, np.ndarray):
            _write_rows(RowsReport(write, format, _ROWS[found.dtype]), found.reshape(-1))
        else:
            with RadarReport(
                write, format, cells=cells, points=points, ego=ego, rejected=rejected
            ) as report:
                report.add(found)
                report.finish(account_of(found))


def _write_bag(bag: Bag, rows: AnyArray) -> None:
    is_tracks = rows.dtype == TRACK_TYPE
    bag.add(None if is_tracks else rows, None, rows if is_tracks else None)
    bag.finish(())


def _write_rows(report: RowsReport, rows: AnyArray) -> None:
    report.add(rows)
    if rows.dtype == TRACK_TYPE:
        count = len(np.unique(rows["track"]))
        report.finish(counted(count, "track"), {"count": count})
    else:
        report.finish(f"The radar's own velocity in {counted(len(rows), 'frame')}", {})
