"""``flightval convert``."""

from pathlib import Path
from typing import Annotated

import typer

from flightval.cli import output


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A recording, in any known format.")],
    out: Annotated[
        Path, typer.Argument(metavar="OUT", help="Ends in .parquet, .csv, .cdf or .nc.")
    ],
    channel: Annotated[
        list[str] | None,
        typer.Option("--channel", metavar="NAME[,NAME...]", help="By default, all channels."),
    ] = None,
    method: Annotated[
        str | None,
        typer.Option(
            "--merge",
            metavar="METHOD",
            help="How different rates become one table: exact, linear, nearest or previous.",
        ),
    ] = None,
    onto: Annotated[
        str | None,
        typer.Option("--onto", help='The times to merge onto: a channel, or a rate as "10 Hz".'),
    ] = None,
    profile: output.ProfileOption = None,
    time: output.TimeOption = None,
    start: output.FromOption = None,
    end: output.ToOption = None,
    as_json: output.AsJson = False,
) -> None:
    """Write chosen channels as Parquet, CSV, CDF or netCDF.

    Example: flightval convert log.ulg out.csv --channel gyro,height --onto "50 Hz"
    """
    from flightval.core.clock import Window
    from flightval.ingest.convert import convert
    from flightval.ingest.record import open_record

    window = None if start is None and end is None else Window.parse([start, end])
    record = open_record(file, profile, time=time)
    names = [name for each in channel or () for name in record.split_names(each)]
    done = convert(record, out.expanduser(), names, window, method, onto)
    if as_json:
        output.print_json(done)
        return
    summary = f"{done.file}: {done.format}, {len(done.channels)} channels, {done.rows:,} rows"
    output.console().print(output.printable(summary))
    output.print_problems(done.problems)
