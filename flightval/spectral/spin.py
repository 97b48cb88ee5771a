"""Modes on a spinning body: which lines belong to the spin, and what another frame sees."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Literal

from flightval.core.errors import InputError, Problem
from flightval.core.lineage import Lineage
from flightval.core.steps import Output, Outputs, Param, step
from flightval.core.values import Mode, Modes

_HIGHEST_HARMONIC = 12
_HIGHEST_SIDEBAND = 2


def mark_spin(modes: Sequence[Mode], spin_hz: float, resolution_hz: float) -> list[Mode]:
    """Flag the spin, its harmonics, and lines that lie a multiple of it from a stronger one."""
    spin_hz, doubt_hz = abs(spin_hz), resolution_hz / 4
    # The spin's own line gives the rate more exactly than a user's rounded figure.
    for mode in modes:
        if abs(abs(mode.frequency_hz) - spin_hz) < max(resolution_hz / 2, 0.005 * spin_hz):
            spin_hz, doubt_hz = abs(mode.frequency_hz), 3 * (mode.frequency_sigma_hz or 0)
            break

    def multiple(hz: float, highest: int, *lines: Mode) -> int:
        order = round(abs(hz) / spin_hz)
        sigma_hz = math.hypot(*(line.frequency_sigma_hz or 0 for line in lines))
        slack_hz = min(resolution_hz / 4 + 3 * sigma_hz + order * doubt_hz, spin_hz / 10)
        return order if order <= highest and abs(abs(hz) - order * spin_hz) < slack_hz else 0

    marked, carriers = [], list[Mode]()
    for mode in modes:
        parents = [
            each
            for each in carriers
            if multiple(mode.frequency_hz - each.frequency_hz, _HIGHEST_SIDEBAND, mode, each)
            # A real channel folds a lower sideband about zero.
            or multiple(mode.frequency_hz + each.frequency_hz, _HIGHEST_SIDEBAND, mode, each)
            * (min(m.frequency_hz for m in modes) >= 0)
        ]
        if order := multiple(mode.frequency_hz, _HIGHEST_HARMONIC, mode):
            flag = "spin" if order == 1 else f"spin harmonic {order}"
        elif parents:
            flag = f"spin sideband of {parents[0].frequency_hz:.5g} Hz"
        else:
            carriers.append(mode)
            flag = ""
        marked.append(replace(mode, flags=(*mode.flags, flag)) if flag else mode)
    return marked


@step("change-frame", outputs={"modes": Output(Modes, doc="As the other frame sees them")})
def change_frame(
    modes: Annotated[Modes, Param("Lateral modes, across the spin axis")],
    spin_hz: Annotated[float, Param("Positive if x turns towards y", "Hz")],
    to: Annotated[Literal["inertial", "body"], Param("The frame wanted")] = "inertial",
    spin_sigma_hz: Annotated[float, Param("The spin's uncertainty", "Hz", at_least=0)] = 0.0,
) -> Outputs:
    """Convert lateral modes between the spinning and the inertial frame: inertial = body + spin.

    A real channel cannot tell the sense of a mode, so each of its lines gives two candidates.
    Motion along the spin axis is the same in both frames, and must not be converted.
    """
    if modes.frame == to:
        raise InputError(f"{modes.name or 'the modes'} are in the {to} frame already")
    shift_hz = spin_hz if to == "inertial" else -spin_hz

    def shifted(mode: Mode, sense: int) -> Mode:
        sigma_hz, drift = mode.frequency_sigma_hz, mode.drift_hz_per_s
        mode = replace(
            mode,
            frequency_hz=sense * mode.frequency_hz + shift_hz,
            frequency_sigma_hz=None if sigma_hz is None else math.hypot(sigma_hz, spin_sigma_hz),
            drift_hz_per_s=drift and sense * drift,
            phase_rad=None,  # it depends on the spin's phase
        )
        if modes.signed:
            return mode
        label = mode.label and f"{mode.label} {'forward' if sense > 0 else 'backward'}"
        return replace(mode, label=label, flags=(*mode.flags, "sense unknown"))

    senses, band_hz, problems = (1,) if modes.signed else (1, -1), modes.band_hz, modes.problems
    if band_hz:
        band_hz = ((band_hz[0] if modes.signed else -band_hz[1]) + shift_hz, band_hz[1] + shift_hz)
    if modes.modes and not modes.signed:
        message = "each line gives two candidates; analyse x + iy to tell which is there"
        problems += (Problem("sense unknown", len(modes.modes), message),)
    # Each line still stands for the band of the record in which it was found.
    parts = tuple(modes.line_lineage(k).basis for k in range(len(modes.modes)) for _ in senses)
    return {
        "modes": replace(
            modes,
            modes=tuple(shifted(mode, sense) for mode in modes.modes for sense in senses),
            frame=to,
            signed=True,
            band_hz=band_hz,
            problems=problems,
            lineage=Lineage(modes.lineage.basis, modes.lineage.fitted_to, parts),
        )
    }
