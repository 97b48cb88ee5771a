"""Attitude and rates from any mix of camera, magnetometer and gyro."""

from typing import Annotated

import numpy as np

from flightval.core.clock import Window
from flightval.core.errors import InputError
from flightval.core.steps import Configured, Output, Outputs, Param, step
from flightval.core.values import Category, Estimate, Series
from flightval.reconstruct.attitude_inputs import (
    Axes,
    Gyro,
    Inputs,
    Magnetometer,
    Vector,
    mounting_matrix,
    usable_triad,
    with_reference,
)
from flightval.reconstruct.attitudes import usable_attitude
from flightval.reconstruct.samples import INERTIAL, unit_vectors

_ANY_MAGNETOMETER, _ANY_GYRO = Magnetometer(), Gyro()


def _check(arguments: Configured) -> None:
    if all(arguments.get(name) is None for name in ("fixes", "field", "rate_rad_per_s")):
        raise InputError("give at least one of 'fixes', 'field' and 'rate'")
    if arguments.get("reference") is not None and arguments.get("field") is None:
        raise InputError("'reference' has no use without 'field'")


@step(
    "smooth-attitude",
    role="reconstruction",
    outputs={
        "attitude": Output(Series, "", "Body to inertial axes, as w, x, y, z", frame=INERTIAL),
        "axis": Output(Series, "", "The direction of the body's spin axis", frame=INERTIAL),
        "rate": Output(Series, "rad/s", "Angular velocity", frame="body"),
        "spin": Output(Series, "Hz", "Its part along the spin axis"),
        "coning": Output(Series, "rad", "From the spin axis to `cone_about`"),
        "nutation": Output(Series, "rad", "From the spin axis to the angular momentum"),
        "momentum": Output(Series, "N m s", "Of the rigid body; needs `inertia`", frame=INERTIAL),
        "unobservable": Output(Category, doc="The rotation that the sensors leave open"),
        "field_mounting": Output(Estimate, "", "The magnetometer's axes, as rows in body axes"),
        "field_gain": Output(Estimate, "", "Its gains and skews, as a symmetric matrix"),
        "field_offset": Output(Estimate, None, "What it reads in no field"),
        "gyro_mounting": Output(Estimate, "", "The gyro's axes, as rows in body axes"),
        "gyro_gain": Output(Estimate, "", "Its gains and skews, as a symmetric matrix"),
        "gyro_bias": Output(Estimate, "rad/s", "What it reads at rest"),
    },
    check=_check,
    heavy=True,
)
def smooth_attitude(
    fixes: Annotated[Series | None, Param("A camera's attitudes, as w, x, y, z")] = None,
    field: Annotated[Series | None, Param("A magnetometer's three axes, in any unit")] = None,
    rate_rad_per_s: Annotated[Series | None, Param("A gyro's three axes", "rad/s")] = None,
    reference: Annotated[
        Series | None, Param("The field along the track, in inertial axes; by default steady")
    ] = None,
    window: Annotated[Window | None, Param("The part to use")] = None,
    at: Annotated[Series | None, Param("Answer at its times", times_only=True)] = None,
    inertia_kg_m2: Annotated[
        Vector | None, Param("Moments about the body's x, y and z", "kg m2", above=0)
    ] = None,
    products_kg_m2: Annotated[
        Vector, Param("The entries xy, xz and yz of the inertia tensor", "kg m2")
    ] = (0.0, 0.0, 0.0),
    inertia_sigma: Annotated[
        float,
        Param("Of each moment, as a share; in radians, of their axes", at_least=0, at_most=0.3),
    ] = 0.02,
    spin_axis: Annotated[
        Vector | None, Param("In body axes; by default the one that the body turns about")
    ] = None,
    cone_about: Annotated[
        Vector | None, Param("Inertial; by default the first field, or else the mean spin axis")
    ] = None,
    spin_hz: Annotated[
        float | None, Param("Roughly, if the fixes lie over half a turn apart; signed", "Hz")
    ] = None,
    camera_mounting: Annotated[
        Axes | None, Param("The camera's x, y and z axes, each in body axes; taken as exact")
    ] = None,
    magnetometer: Annotated[Magnetometer, Param("What is known of it")] = _ANY_MAGNETOMETER,
    gyro: Annotated[Gyro, Param("What is known of it")] = _ANY_GYRO,
) -> Outputs:
    """Attitude, rates, coning and nutation, with the sensors' mountings, gains and biases.

    The body follows Euler's equations under an unknown torque, whose size is found from the data,
    so the spin is free to change. The camera defines the body's axes, or else the gyro, or else the
    magnetometer. A rotation that the sensors cannot see is named, and is wide in the covariance.
    """
    from flightval.reconstruct.attitude_outputs import outputs
    from flightval.reconstruct.attitude_solution import solution

    _check(
        {"fixes": fixes, "field": field, "rate_rad_per_s": rate_rad_per_s, "reference": reference}
    )
    clock = next(each.clock for each in (fixes, rate_rad_per_s, field) if each is not None)
    rate, along_track, same_unit = None, None, False
    if fixes is not None:
        alone = field is None and rate_rad_per_s is None
        fixes = usable_attitude(fixes, "the fixes", window, clock, least=4 if alone else 1)
    if rate_rad_per_s is not None:
        rate = usable_triad(rate_rad_per_s, "the gyro", window, clock)
    if field is not None:
        field = usable_triad(field, "the field", window, clock)
        if reference is not None:
            field, along_track, same_unit = with_reference(field, reference)
    camera = mounting_matrix(camera_mounting, "'camera_mounting'")
    if camera is not None and np.linalg.det(camera) < 0:
        raise InputError("'camera_mounting' is left-handed; a camera's x, y and z are right-handed")
    axis, centre = _direction(spin_axis, "spin_axis"), _direction(cone_about, "cone_about")
    given = Inputs(
        clock,
        fixes,
        field,
        rate,
        along_track,
        same_unit,
        np.eye(3) if camera is None else camera,
        magnetometer,
        gyro,
        None if inertia_kg_m2 is None else _tensor(inertia_kg_m2, products_kg_m2),
        inertia_sigma,
        None if spin_hz is None else 2 * np.pi * spin_hz * (np.eye(3)[2] if axis is None else axis),
    )
    if max(each.time_s[0] for each in given.measured) > min(
        each.time_s[-1] for each in given.measured
    ):
        spans = "; ".join(str(Window(*each.span_s)) for each in given.measured)
        raise InputError(f"the records share no time ({spans}); check their clocks")
    return outputs(given, *solution(given, at), axis, centre)


def _direction(written: Vector | None, key: str) -> np.ndarray | None:
    if written is not None and not any(written):
        raise InputError(f"{key!r} is zero; give a direction")
    return None if written is None else unit_vectors(np.array(written, float))


def _tensor(moments: Vector, products: Vector) -> np.ndarray:
    xy, xz, yz = products
    tensor = np.diag(moments) + np.array([[0, xy, xz], [xy, 0, yz], [xz, yz, 0]])
    least, middle, most = np.linalg.eigvalsh(tensor)
    if least <= 0 or most > 1.05 * (least + middle):
        raise InputError("no body has this inertia: no moment can exceed the sum of the other two")
    return tensor
