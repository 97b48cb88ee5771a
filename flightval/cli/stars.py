"""``flightval stars``."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from flightval.cli import output
from flightval.core.errors import InputError, Problem, located

if TYPE_CHECKING:
    from flightval.core.clock import Window
    from flightval.reconstruct.star_fixes import Fix

_ARCSEC_PER_RAD = 180 * 3600 / math.pi
_KEYS = (
    *("ra_deg", "dec_deg", "roll_deg", "mirrored", "fov_deg", "rms_arcsec"),
    *("pointing_sigma_arcsec", "roll_sigma_arcsec", "quaternion", "covariance_rad2"),
)


def command(
    files: Annotated[
        list[Path], typer.Argument(metavar="IMAGE...", help="FITS, PNG, TIFF or JPEG, or a video.")
    ],
    fov: Annotated[
        float,
        typer.Option("--fov", metavar="DEG", help="The field of view across the width, to 15 %."),
    ],
    profile: output.ProfileOption = None,
    start: output.FromOption = None,
    end: output.ToOption = None,
    as_json: output.AsJson = False,
) -> None:
    """Find the camera's attitude from the stars in each frame, with no first guess.

    Right ascension and declination are those of the picture's centre, in ICRS. Roll is the
    direction of the picture's top, east of north.

    Example: flightval stars sky.tiff --fov 11.4
    """
    from flightval.core.clock import Window
    from flightval.environment.stars import check_fov

    with located("--fov"):
        check_fov(math.radians(fov))
    window = None if start is None and end is None else Window.parse([start, end])
    problems: list[Problem] = []
    frames = [
        frame
        for file in files
        for frame in _solve(file, math.radians(fov), profile, window, problems)
    ]
    if as_json:
        output.print_json({"frames": frames, "problems": problems})
        return
    header = [
        "file",
        "time (s)",
        "RA (deg)",
        "Dec (deg)",
        "roll (deg)",
        "sigma (arcsec)",
        "stars",
        "",
    ]
    output.print_table(header, map(_row, frames))
    output.print_problems(problems)


def _solve(
    file: Path,
    fov_rad: float,
    profile: str | None,
    window: "Window | None",
    problems: list[Problem],
) -> Iterator[dict[str, Any]]:
    """The frames of one file. Only their spots are kept, so a video may be of any length."""
    import numpy as np

    from flightval.environment.pinhole import Pinhole
    from flightval.environment.stars import find_spots
    from flightval.ingest.record import open_record
    from flightval.ingest.source import Tally
    from flightval.reconstruct.star_fixes import solve_frames
    from flightval.reconstruct.stars import year_of

    record, tally, time_s, spots = open_record(file, profile), Tally(), [], []
    name = next((each for each in record if len(record.describe(each).shape) == 2), None)
    if name is None:
        raise InputError(f"{file} holds no picture; give an image or a video")
    for block in record.chunks([name], window, tally):
        time_s += list(block[name].time_s)
        spots += [find_spots(each) for each in block[name].values]
    if not spots:
        raise record.no_samples(name, window, tally)
    problems += [
        Problem(each.kind, each.count, f"{file.name}: {each.message}")
        for each in record.problems_in(tally, [name])
    ]
    (height, width), clock = record.describe(name).shape, record.clock(name)
    camera, year = Pinhole(width, height, fov_rad), year_of(clock, time_s[0])
    for index, fix in enumerate(solve_frames(np.array(time_s), spots, camera, None, year)):
        yield {
            "file": str(file),
            "frame": index,
            "time_s": float(time_s[index]),
            "utc": getattr(clock.instant(time_s[index]), "utc", None),
            "solved": fix.match is not None,
            "reason": fix.reason or None,
            "spots": len(fix.spots),
            "stars": fix.stars,
        } | _attitude(fix)


def _attitude(fix: "Fix") -> dict[str, Any]:
    from scipy.spatial.transform import Rotation

    from flightval.reconstruct.star_fixes import pointing_deg

    if fix.matrix is None or fix.covariance_rad2 is None:
        return dict.fromkeys(_KEYS)
    variances = fix.covariance_rad2.diagonal()
    values = (
        *pointing_deg(fix.matrix),
        fix.camera.mirrored,
        math.degrees(fix.camera.fov_rad),
        math.sqrt(fix.squares_px2 / fix.stars) / fix.camera.focal_px * _ARCSEC_PER_RAD,
        math.sqrt(variances[:2].mean()) * _ARCSEC_PER_RAD,
        math.sqrt(variances[2]) * _ARCSEC_PER_RAD,
        Rotation.from_matrix(fix.matrix).as_quat(canonical=True, scalar_first=True).tolist(),
        fix.covariance_rad2.tolist(),
    )
    return dict(zip(_KEYS, values, strict=True))


def _row(frame: dict[str, Any]) -> list[object]:
    place = [Path(frame["file"]).name, frame["time_s"]]
    if not frame["solved"]:
        return [*place, None, None, None, None, f"0 of {frame['spots']}", frame["reason"]]
    return [
        *place,
        *(f"{frame[key]:.4f}" for key in ("ra_deg", "dec_deg")),
        f"{frame['roll_deg']:.3f}",
        f"{frame['pointing_sigma_arcsec']:.3g}, roll {frame['roll_sigma_arcsec']:.3g}",
        f"{frame['stars']} of {frame['spots']}",
        "mirrored" * frame["mirrored"],
    ]
