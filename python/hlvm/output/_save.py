"""Saving a result from Python."""

from hlvm._detection import Detections
from hlvm._util import InputError, output_file
from hlvm.io import PathLike, checked_path
from hlvm.output._reports import RadarReport, chosen_format, write_detections
from hlvm.radar import Result, account_of


def save(
    found: Detections | Result,
    path: PathLike,
    format: str | None = None,
    *,
    cells: bool = False,
    points: bool = False,
) -> None:
    """Write a result. If that fails, the file stays as it was.

    Args:
        found: What `hlvm.detect` or `hlvm.radar.detect` returned.
        path: The file to write. It may not be one that a radar's result came from.
        format: "table", "csv", "json" or "ply". By default the path's ending tells, with .txt for
            a table. PLY is a cloud of a radar's points.
        cells: For a radar's result, write the detected cells in place of the objects.
        points: For a radar's result, write the points in place of the objects.

    Raises:
        InputError: If the format is unknown or does not suit the result, or the path is an input.

    Examples:
        >>> found = hlvm.detect(hlvm.Scenario.paper(sinr_db=25).sample(seed=0))
        >>> hlvm.output.save(found, "targets.csv")
        >>> np.genfromtxt("targets.csv", delimiter=",", names=True)["bin"].tolist()
        [5.0, 12.0, 15.0]
    """
    if not isinstance(found, Detections | Result):
        raise InputError(
            "save takes the result of hlvm.detect or hlvm.radar.detect, and then a path, not a "
            f"{type(found).__name__}."
        )
    path = checked_path(path)
    format = chosen_format(format, path)
    with output_file(path, account_of(found).files if isinstance(found, Result) else ()) as file:

        def write(text: str) -> None:
            file.write(text.encode())

        if isinstance(found, Detections):
            write_detections(write, found, format)
        else:
            with RadarReport(write, format, cells=cells, points=points) as report:
                report.add(found)
                report.finish(account_of(found))
