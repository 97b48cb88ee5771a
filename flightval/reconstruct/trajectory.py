"""From range, azimuth and elevation to a smoothed trajectory with its covariance."""

import copy
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Annotated

import numpy as np

from flightval.core.clock import Window
from flightval.core.errors import InputError, Problem
from flightval.core.steps import FromSystem, Output, Outputs, Param, step
from flightval.core.values import Axis, Estimate, Series
from flightval.environment import earth
from flightval.reconstruct.attitudes import mapped
from flightval.reconstruct.nodes import lay_nodes
from flightval.reconstruct.samples import lineage_of, usable

if TYPE_CHECKING:
    from flightval.reconstruct.track_model import Track

_LONGEST_STEP_S = 2.0
_MOST_STEPS = 2_000_000
_FEWEST_SAMPLES = 8
_WIDEST_BIAS_M = 3e3
_COASTING = 1e-2  # m2/s3; only a fall this free can show a bias
_PLAINLY_PUSHED = 12  # degrees of freedom; chance lends a free fall only a few


@step(
    "smooth-track",
    role="reconstruction",
    outputs={
        "position": Output(Series, "m", "From the station", frame=earth.LOCAL_FRAME),
        "velocity": Output(Series, "m/s", "Relative to the ground", frame=earth.LOCAL_FRAME),
        "altitude": Output(Series, "m", "Above the WGS 84 ellipsoid"),
        "apogee": Output(Estimate, "m", "The greatest altitude; empty if it was not passed"),
        "apogee_time": Output(Estimate, "s", "When it was reached"),
        "range_bias": Output(Estimate, "m", "By how much the range reads long"),
        "angle_bias": Output(Estimate, "rad", "By how much azimuth and elevation read high"),
    },
    heavy=True,
)
def smooth_track(
    range_m: Annotated[Series, Param("Slant range, one way", "m")],
    azimuth_rad: Annotated[Series, Param("From north towards east", "rad")],
    elevation_rad: Annotated[Series, Param("Above the horizon, free of refraction", "rad")],
    latitude_rad: Annotated[float, FromSystem("site.latitude")],
    longitude_rad: Annotated[float, FromSystem("site.longitude")],
    height_m: Annotated[float, FromSystem("site.height")],
    window: Annotated[Window | None, Param("The part to use")] = None,
    at: Annotated[Series | None, Param("Answer at its times", times_only=True)] = None,
    range_sigma_m: Annotated[float | None, Param("Of one range, if known", "m", above=0)] = None,
    angle_sigma_rad: Annotated[float | None, Param("Of one angle", "rad", above=0)] = None,
    range_bias_sigma_m: Annotated[
        float, Param("How large a bias of the range may be; it is then fitted", "m", at_least=0)
    ] = 0.0,
    angle_bias_sigma_rad: Annotated[
        float, Param("The same for either angle", "rad", at_least=0)
    ] = 0.0,
    falling: Annotated[bool, Param("False for a vehicle that air or ground holds up")] = True,
) -> Outputs:
    """The trajectory that a station tracked, smoothed, with its covariance.

    Each measurement is weighed in its own direction, and the three may have different times. The
    vehicle falls under J2 gravity, and is pushed by an unknown force whose size is found from the
    data, stretch by stretch. A sigma that is not given is found too, and wild samples lose weight.
    """
    from flightval.reconstruct.smoothing import smooth
    from flightval.reconstruct.track_model import NAMES, Gravity, Track

    clock, given = range_m.clock, [range_m, azimuth_rad, elevation_rad]
    impossible = (range_m.values <= 0, None, np.abs(elevation_rad.values) > np.pi)
    measured = []
    for each, name, bad in zip(given, NAMES, impossible, strict=True):
        each = each if bad is None else replace(each, values=np.where(bad, np.nan, each.values))
        measured.append(usable(each, f"the {name}", (), window, clock=clock, least=_FEWEST_SAMPLES))
    if max(each.time_s[0] for each in measured) >= min(each.time_s[-1] for each in measured):
        raise InputError("range, azimuth and elevation share no time; check their clocks")
    nodes = lay_nodes((each.time_s for each in measured), at, clock, _LONGEST_STEP_S, _MOST_STEPS)

    site_m = earth.site_position_m(latitude_rad, longitude_rad, height_m)
    axes = earth.local_axes(latitude_rad, longitude_rad)
    track = Track(
        nodes,
        measured,
        [range_sigma_m, angle_sigma_rad, angle_sigma_rad],
        np.array([range_bias_sigma_m, angle_bias_sigma_rad, angle_bias_sigma_rad]),
        Gravity(-axes @ site_m, axes[:, 2].copy()) if falling else None,
    )
    found = smooth(track, track.first_strength, (0, 0, 0))
    problems = (
        *(problem for each in measured for problem in each.problems),
        *nodes.problems,
        *found.problems,
    )
    if falling and track.step_s @ (found.strength[:, 0] < _COASTING) > 0.3 * track.step_s.sum():
        problems += _unstated_bias(track)
    if falling and found.freedom > _PLAINLY_PUSHED:
        message = (
            "the track departs from free fall. That was taken for thrust or drag; if it is "
            "tracking error that drifts, the covariance is too small"
        )
        problems += (Problem("not falling freely", 1, message),)

    states, covariance = track.states, mapped(np.eye(6), found.covariance)
    altitude_m, up = _altitude(site_m + states[:, :3] @ axes)
    up = up @ axes.T
    sigma_m, climb_sigma = (
        np.sqrt(mapped(up[:, None], covariance[:, part, part]))[:, 0, 0]
        for part in (slice(3), slice(3, 6))
    )
    shown, lineage = nodes.shown, lineage_of(*measured)
    series = partial(Series, nodes.time_s[shown], clock=clock, lineage=lineage)
    vectors = partial(series, frame=earth.LOCAL_FRAME, components=earth.LOCAL_AXES)
    estimate = partial(Estimate, lineage=lineage)
    top = _apogee(nodes.time_s, altitude_m, (up * states[:, 3:]).sum(axis=1), sigma_m, climb_sigma)
    missed = Problem("no apogee", 1, "the track is highest at one of its ends")
    biases, spread = track.biases, np.sqrt(np.diag(found.parameter_covariance))
    return {
        "position": vectors(
            states[shown, :3], "m", covariance=covariance[shown, :3, :3], problems=problems
        ),
        "velocity": vectors(states[shown, 3:], "m/s", covariance=covariance[shown, 3:, 3:]),
        "altitude": series(altitude_m[shown], "m", sigma=sigma_m[shown]),
        "apogee": estimate(top[0], "m", sigma=top[1], problems=(missed,) * bool(np.isnan(top[0]))),
        "apogee_time": estimate(top[2], "s", sigma=top[3]),
        "range_bias": estimate(biases[0], "m", sigma=spread[0] if range_bias_sigma_m else None),
        "angle_bias": estimate(
            biases[1:],
            "rad",
            sigma=spread[1:] if angle_bias_sigma_rad else None,
            axes=(Axis("", NAMES[1:]),),
        ),
    }


def _altitude(position_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of Earth-fixed points, with the vertical at each."""
    import erfa

    longitude, latitude, height_m = erfa.gc2gde(earth.RADIUS_M, earth.FLATTENING, position_m)
    return height_m, erfa.s2c(longitude, latitude)


def _apogee(
    time_s: np.ndarray,
    altitude_m: np.ndarray,
    climb: np.ndarray,
    sigma_m: np.ndarray,
    climb_sigma: np.ndarray,
) -> tuple[float, ...]:
    """The height and its sigma, and the time and its sigma."""
    top = int(altitude_m.argmax())
    if top in (0, time_s.size - 1):
        return (np.nan,) * 4
    slowing = (climb[top - 1] - climb[top + 1]) / (time_s[top + 1] - time_s[top - 1])
    slowing = max(slowing, 1e-12)
    later_s = np.clip(climb[top] / slowing, *(time_s[[top - 1, top + 1]] - time_s[top]))
    height_m = altitude_m[top] + climb[top] * later_s / 2
    return height_m, sigma_m[top], time_s[top] + later_s, climb_sigma[top] / slowing


def _unstated_bias(track: "Track") -> tuple[Problem, ...]:
    """Smooth again with the range's bias free, since an unknown push can pass for one."""
    from flightval.reconstruct.smoothing import smooth

    free = copy.copy(track)
    free.states, free.biases = track.states.copy(), track.biases.copy()
    free.bias_sigmas = np.maximum(track.bias_sigmas, [_WIDEST_BIAS_M, 0, 0])
    sigma_m = smooth(free, free.first_strength, (0, 0, 0)).parameter_covariance[0, 0] ** 0.5
    if abs(free.biases[0]) < 4 * np.hypot(sigma_m, track.bias_sigmas[0]):
        return ()
    message = (
        f"the range seems to read {free.biases[0]:+.4g} ± {sigma_m:.2g} m long, which the "
        "covariance does not allow for; raise 'range_bias_sigma'"
    )
    return (Problem("range bias", 1, message),)
