"""``flightval modes``."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from flightval.cli import output
from flightval.core.errors import InputError, located

if TYPE_CHECKING:
    from flightval.core.values import Modes


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A recording, in any known format.")],
    channel: Annotated[
        str, typer.Option(metavar="NAME[,NAME...]", help="Channels that share their modes.")
    ],
    band: Annotated[
        str | None, typer.Option(metavar="LOW,HIGH", help="Where to look; bare numbers are Hz.")
    ] = None,
    method: Annotated[
        str, typer.Option(help="auto, free (ringing), forced (randomly), peaks or deconvolution.")
    ] = "auto",
    signed: Annotated[
        bool, typer.Option("--signed", help="Take two channels as x + iy, which keeps the sense.")
    ] = False,
    spin: Annotated[
        str | None, typer.Option(metavar="RATE", help="Mark this spin's harmonics and sidebands.")
    ] = None,
    law: Annotated[
        str | None, typer.Option(metavar="NAME", help="A channel that the frequencies follow.")
    ] = None,
    law_power: Annotated[float, typer.Option(help="Frequencies go as the law to this power.")] = -1,
    plot: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Draw record, fit, residual and spectra: png, svg or pdf."
        ),
    ] = None,
    profile: output.ProfileOption = None,
    time: output.TimeOption = None,
    start: output.FromOption = None,
    end: output.ToOption = None,
    as_json: output.AsJson = False,
) -> None:
    """Find the modes in a record, strongest first.

    Example: flightval modes flight.csv --channel fx,fy --from 395 --to 453
    """
    from flightval.cli.channels import read_channels
    from flightval.spectral.inputs import chosen
    from flightval.spectral.modes import analyse

    band_hz = None if band is None else _band_hz(band)
    spin_hz = None if spin is None else _hertz("--spin", spin)
    if plot is not None:
        from flightval.report import modes_figure

        modes_figure.check_plot_path(plot)
    series = read_channels(file, channel, profile, time, start, end)
    followed = None if law is None else read_channels(file, law, profile, time, None, None)
    with located(file):
        analysis = analyse(
            chosen(series, None, signed), band_hz, method, spin_hz, followed, law_power
        )
    if plot is not None:
        modes_figure.save_modes_figure(analysis, plot)
    found, span_s = analysis.modes, analysis.span_s
    problems = (*series.problems, *found.problems)
    if as_json:
        keys = ("channels", "unit", "frame", "signed", "band_hz", "resolution_hz", "modes")
        about = {key: getattr(found, key) for key in keys}
        output.print_json({"file": str(file), "span_s": span_s, **about, "problems": problems})
        return

    heading = f"{file}: {series.name}, {span_s[0]:.13g} to {span_s[1]:.13g} s"
    if found.band_hz and found.resolution_hz:
        heading += "\nBand {:.4g} to {:.4g} Hz".format(*found.band_hz)
        heading += f", resolution {found.resolution_hz:.3g} Hz"
    output.console().print(output.printable(f"{heading}\n"))
    _print_modes(found)
    if problems:
        output.console().print("\nProblems")
        output.print_problems(problems)


def _hertz(option: str, written: str) -> float:
    from flightval.core.units import parse_quantity, split_quantity

    with located(option):
        number, unit = split_quantity(written)
        return parse_quantity(written, "Hz") if unit else number


def _band_hz(written: str) -> tuple[float, float]:
    if written.count(",") != 1:
        raise InputError(f"--band takes two frequencies, as in --band 0.1,2; not {written!r}")
    low, high = written.split(",")
    return _hertz("--band", low), _hertz("--band", high)


def _figure(value: float | None, sigma: float | None) -> str | None:
    """A value to the second digit of its uncertainty."""
    if value is None or not sigma or not math.isfinite(sigma):
        return None if value is None else f"{value:.4g}"
    digits = math.floor(math.log10(abs(value) or sigma)) - math.floor(math.log10(sigma)) + 2
    shown = f"{value:#.{min(max(digits, 2), 10)}g}"
    return f"{shown.removesuffix('.')} ± {sigma:.2g}"


def _print_modes(found: "Modes") -> None:
    if not found.modes:
        output.console().print("No modes.")
        return
    modes = found.modes
    columns: dict[str, list[str | None]] = {
        "frequency (Hz)": [_figure(m.frequency_hz, m.frequency_sigma_hz) for m in modes],
        "amplitude" + f" ({found.unit})" * bool(found.unit): [
            _figure(m.amplitude, m.amplitude_sigma) for m in modes
        ],
        "decay (1/s)": [_figure(m.decay_per_s, m.decay_sigma_per_s) for m in modes],
        "damping ratio": [_figure(m.damping_ratio, None) for m in modes],
        "drift (Hz/s)": [_figure(m.drift_hz_per_s or None, m.drift_sigma_hz_per_s) for m in modes],
        "shape": [
            " ".join(f"{abs(z):.2f}@{math.degrees(math.atan2(z.imag, z.real)):.0f}°" for z in shape)
            for shape in (m.shape if len(m.shape) <= 6 else () for m in modes)
        ],
        "flags": [", ".join(m.flags) for m in modes],
    }
    columns = {name: cells for name, cells in columns.items() if any(cells)}
    output.print_table(list(columns), zip(*columns.values(), strict=True))
