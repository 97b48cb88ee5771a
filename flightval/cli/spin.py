"""``flightval spin``."""

from pathlib import Path
from typing import Annotated

import typer

from flightval.cli import output
from flightval.core.errors import located


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A recording, in any known format.")],
    field: Annotated[
        str, typer.Option("--field", metavar="X,Y,Z", help="The three channels, or one vector.")
    ],
    profile: output.ProfileOption = None,
    time: output.TimeOption = None,
    start: output.FromOption = None,
    end: output.ToOption = None,
    as_json: output.AsJson = False,
) -> None:
    """Find the spin from a magnetometer, for each unbroken stretch of the record.

    The spin is against the field. The axis, the offsets and the unit need not be known.

    Example: flightval spin flight.csv --field mag_x,mag_y,mag_z --from 2 --to 30
    """
    from flightval.cli.channels import read_channels
    from flightval.reconstruct.spin import find_spin

    series = read_channels(file, field, profile, time, start, end)
    with located(file):
        found = find_spin(series)
    problems = tuple(dict.fromkeys(series.problems + found.problems))
    segments = [
        {
            "start_s": float(each.time_s[0]),
            "end_s": float(each.time_s[-1]),
            "start_utc": getattr(series.clock.instant(each.time_s[0]), "utc", None),
            "spin_hz": each.spin_hz,
            "spin_sigma_hz": each.spin_sigma_hz,
            "turns": each.turns,
            "axis": each.axis.tolist(),
            "flags": each.flags,
        }
        for each in found.segments
    ]
    if as_json:
        output.print_json({"segments": segments, "problems": problems})
        return
    rows = [
        [
            *(f"{time_s:.10g}" for time_s in each.time_s[[0, -1]]),
            each.spin_hz,
            f"{each.spin_sigma_hz:.2g}",
            f"{each.turns:.2f}",
            " ".join(f"{part:+.2f}" for part in each.axis),
            ", ".join(each.flags),
        ]
        for each in found.segments
    ]
    if rows:
        output.print_table(["from (s)", "to (s)", "spin (Hz)", "sigma", "turns", "axis", ""], rows)
    output.print_problems(problems)
