"""``flightval spin``."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from flightval.cli import output
from flightval.core.errors import InputError, located

if TYPE_CHECKING:
    from flightval.core.values import Series
    from flightval.reconstruct.spin import Spin
    from flightval.reconstruct.spin_segments import Segment


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A recording, in any known format.")],
    field: Annotated[
        str, typer.Option("--field", metavar="X,Y,Z", help="The three channels, or one vector.")
    ],
    profile: output.ProfileOption = None,
    time: output.TimeOption = None,
    start: output.FromOption = None,
    end: output.ToOption = None,
    track: Annotated[
        Path | None,
        typer.Option(
            "--track", metavar="FILE", help="The orbit, with dates, for the inertial spin."
        ),
    ] = None,
    position: Annotated[
        str, typer.Option("--position", metavar="X,Y,Z", help="Its channels, in J2000 axes.")
    ] = "position",
    pointing: Annotated[
        str | None,
        typer.Option(
            "--pointing", metavar="X,Y,Z|RA,DEC", help="The spin axis: its channels, or degrees."
        ),
    ] = None,
    offset_sigma: Annotated[
        float | None,
        typer.Option(
            "--offset-sigma", min=0, help="How large offsets may be, as a share of the field."
        ),
    ] = None,
    as_json: output.AsJson = False,
) -> None:
    """Find the spin from a magnetometer, for each unbroken stretch of the record.

    The spin is against the field. The axis, the offsets and the unit need not be known. With
    --track and --pointing, IGRF along the orbit gives the inertial spin too.

    Example: flightval spin flight.csv --field mag_x,mag_y,mag_z --from 2 --to 30
    """
    from flightval.cli.channels import read_channels
    from flightval.reconstruct.spin import find_spin

    if pointing is not None and track is None:
        raise InputError("--pointing needs --track, the file with the orbit")
    series = read_channels(file, field, profile, time, start, end)
    with located(file):
        found = find_spin(series)
    reference = None
    inertial: Sequence[Segment | None] = [None] * len(found.segments)
    if track is not None and found.segments:
        reference = _reference(track, position, series)
        if pointing is not None:
            inertial = found.inertial(reference, _pointing(track, pointing, reference))
    with located(file):
        segments = [
            _described(found, each, true, reference, offset_sigma)
            for each, true in zip(found.segments, inertial, strict=True)
        ]
    problems = tuple(dict.fromkeys(series.problems + found.problems))
    if as_json:
        output.print_json({"segments": segments, "problems": problems})
        return
    header = ["from (s)", "to (s)", "spin (Hz)", "sigma", "inertial (Hz)", "turns", "axis"]
    table = [[*header, "to field (deg)", ""], *map(_row, segments)]
    if segments:
        table = [row if pointing else row[:4] + row[5:] for row in table]
        output.print_table(table[0], table[1:])
    output.print_problems(problems)


def _reference(track: Path, position: str, field: "Series") -> "Series":
    from flightval.cli.channels import read_channels
    from flightval.reconstruct.places import field_along_track

    path = read_channels(track, position, None, None, None, None)
    with located(track):
        if path.clock.epoch is None or field.clock.epoch is None:
            raise InputError("both files need dates, to be laid side by side and for IGRF")
        return field_along_track(path.to("m"))["field"]


def _pointing(track: Path, written: str, reference: "Series") -> "Series":
    from flightval.cli.channels import read_channels
    from flightval.core.values import Series

    try:
        ra, dec = (math.radians(float(each)) for each in written.split(","))
    except ValueError:
        return read_channels(track, written, None, None, None, None)
    if not (math.isfinite(ra) and abs(dec) <= math.pi / 2):
        raise InputError(f"--pointing {written}: give right ascension and declination in degrees")
    axis = [math.cos(dec) * math.cos(ra), math.cos(dec) * math.sin(ra), math.sin(dec)]
    return Series(reference.time_s, 0 * reference.values + axis, clock=reference.clock)


def _described(
    found: "Spin",
    segment: "Segment",
    inertial: "Segment | None",
    reference: "Series | None",
    offset_sigma: float | None,
) -> dict[str, Any]:
    calibration, angles_rad, sigmas_rad = found.coning(
        segment, reference, offset_sigma=offset_sigma
    )
    seen = all(each.kind != "unobservable" for each in calibration.problems)
    return {
        "start_s": float(segment.time_s[0]),
        "end_s": float(segment.time_s[-1]),
        "start_utc": getattr(found.field.clock.instant(segment.time_s[0]), "utc", None),
        "spin_hz": segment.spin_hz,
        "spin_sigma_hz": segment.spin_sigma_hz,
        "inertial_spin_hz": None if inertial is None else inertial.spin_hz,
        "turns": segment.turns,
        "axis": segment.axis.tolist(),
        "coning_deg": math.degrees(angles_rad.mean()) if seen else None,
        "coning_sigma_deg": math.degrees(sigmas_rad.mean()) if seen else None,
        "offset": calibration.offset.value.tolist(),
        "offset_sigma": calibration.offset.sigma.tolist(),
        "gain": calibration.gain.value.tolist(),
        "flags": segment.flags,
    }


def _row(segment: dict[str, Any]) -> list[Any]:
    coning = segment["coning_deg"], segment["coning_sigma_deg"]
    return [
        *(f"{segment[key]:.10g}" for key in ("start_s", "end_s")),
        segment["spin_hz"],
        f"{segment['spin_sigma_hz']:.2g}",
        segment["inertial_spin_hz"],
        f"{segment['turns']:.2f}",
        " ".join(f"{part:+.2f}" for part in segment["axis"]),
        "not seen" if coning[0] is None else "{:.1f} ± {:.1f}".format(*coning),
        ", ".join(segment["flags"]),
    ]
