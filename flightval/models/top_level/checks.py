"""What a case of the top-level model may not be, found before any work starts."""

from collections.abc import Iterator

from flightval.core.errors import InputError, located
from flightval.models.system import Vector
from flightval.models.top_level.case import SIDES, Case, need


def _given(vector: Vector | tuple[float, ...] | None) -> bool:
    return vector is not None and any(vector)


def _body_faults(case: Case, end: int) -> Iterator[tuple[object, str]]:
    body, held, side = case.bodies[end], case.ends[end], SIDES[end]
    place = f"body.{case.names[end]}"
    if body.booms:
        for key in ("length_m", "line_density_kg_per_m", "bending_stiffness_n_m2"):
            need(body.booms, key, f"{place}.booms")
    if case.environment.air and body.shape and not body.drag_area_m2:
        for key in ("width_m", "height_m")[: 1 if body.shape == "sphere" else 2]:
            need(body, key, place)
    turns = body.booms or body.root or _given(body.attachment_m) or body.wheel_momentum_n_m_s
    yield (
        turns and not case.rigid[end],
        f"system.{place} has booms, a root, a wheel or an attachment, but no inertia; add it, or "
        'take both bodies as points with without = ["attitude"]',
    )
    name = case.names[end]
    twists = [held.tilt_rad, held.rate_rad_per_s]
    twists += [each.rate_rad_per_s for each in case.tip_offs if each.body == name]
    twists += [each.torque_n_m for each in case.thrusts if each.body == name]
    yield (
        any(map(_given, twists)) and not case.rigid[end],
        f"{name!r} is a point mass, and takes no tilt, rate or torque; add system.{place}.inertia",
    )
    yield (
        held.support == "fixed" and _given(held.rate_rad_per_s),
        f'{side}: a fixed body takes no rate; use support = "pivoted"',
    )
    yield not _given(body.wheel_axis), f"system.{place}.wheel_axis has no length"
    yield (
        (held.support == "driven") != (held.path is not None),
        f"{side}: 'path' goes with support = \"driven\"; give both or neither",
    )
    yield (
        held.held and case.in_orbit,
        f'{side}: nothing holds a body in orbit; leave it free, or add without = ["gravity"]',
    )
    if held.support == "pulled":
        need(case.tether, "tension_n", "tether")


def _payout_faults(case: Case) -> Iterator[tuple[object, str]]:
    payout, spool = case.payout, case.spool
    if spool.inertia_kg_m2 is not None and case.reeling:
        need(spool, "radius_m", "spool")
    if spool.core_radius_m is not None and case.reeling:
        need(spool, "capacity_m", "spool")
    if spool.locked_damping_n_s_per_m:
        need(spool, "locked_stiffness_n_per_m", "spool")
    yield not _given(spool.axis), "system.spool.axis has no length"
    yield case.jam_s is not None and payout is None, "'jam' needs a 'payout' to stop"
    if payout is None:
        return
    if payout.law == "brake":
        for key in ("inertia_kg_m2", "radius_m", "brake_torque_n_m"):
            need(spool, key, "spool")
    listed = bool(payout.times_s or payout.lengths_m)
    sources = listed + (payout.history is not None)
    gains = (
        payout.tension_n,
        payout.length_gain_n_per_m,
        payout.rate_gain_n_s_per_m,
        payout.fading_tension_n,
    )
    yield (
        _given(gains) and payout.law != "tension",
        'payout: a tension and gains need law = "tension"',
    )
    if payout.law == "prescribed":
        yield sources > 1, "payout: give 'times' and 'lengths', or 'history', not both"
        yield (
            sources and (payout.length_m is not None or payout.speed_m_per_s),
            "payout: the history sets the length and speed at the start; leave those out",
        )
        yield (
            listed and not len(payout.times_s) == len(payout.lengths_m) > 1,
            "payout: give as many 'lengths' as 'times', and at least two",
        )
    else:
        yield sources, 'payout: a history needs law = "prescribed"'


def _world_faults(case: Case) -> Iterator[tuple[object, str]]:
    world, start = case.environment, case.start
    yield case.orbit and case.arc, "[system] has both an orbit and an arc; keep one"
    if case.orbit:
        need(case.orbit, "semi_major_axis_m", "orbit")
    for key in ("latitude_rad", "longitude_rad", "height_m") if case.arc else ():
        need(case.site, key, "site")
    yield (
        case.in_orbit and world.uniform_gravity_m_per_s2,
        "system.environment.uniform_gravity is for the ground; drop it, or the orbit",
    )
    modelled = world.air and world.air.density_kg_per_m3 is None
    yield (
        (modelled or world.magnetic_field) and not case.in_orbit,
        "the air's model and the magnetic field need an orbit or an arc; on the ground "
        "give system.environment.air.density",
    )
    yield (
        case.tether.current_a and not world.magnetic_field,
        'a current needs [system.environment.magnetic_field]; add it, or without = ["current"]',
    )
    if modelled or (world.magnetic_field and world.magnetic_field.model == "IGRF"):
        need(world, "epoch", "environment")
    if world.air:
        need(case.tether, "diameter_m", "tether")
    angles = (
        start.pitch_rad,
        start.roll_rad,
        start.pitch_rate_rad_per_s,
        start.roll_rate_rad_per_s,
    )
    if start.direction is None:
        yield (
            _given(start.angular_velocity_rad_per_s),
            "start: 'angular_velocity' needs 'direction'",
        )
    else:
        yield not _given(start.direction), "start.direction has no length"
        yield (
            _given(angles),
            "start: give 'direction', or pitch and roll with their rates, not both",
        )
    yield (
        start.tension_n is not None and start.stretch != "balanced",
        "start: give 'tension' or 'stretch', not both",
    )
    yield (
        start.stretch == "anchored" and not case.orbit,
        'start: stretch = "anchored" needs an orbit',
    )
    yield (
        start.offsets_m is not None and len(start.offsets_m) < 2,
        "start.offsets needs a row for each end, at least",
    )
    if all(end.held for end in case.ends) and start.tension_n is None and start.stretch != "none":
        need(case.tether, "tension_n", "tether")
    if chord := case.chord:
        yield (
            chord.swing == "rigid" and (chord.pitch is not None or chord.roll is not None),
            'chord: give swing = "rigid" or the angles, not both',
        )
        yield case.cut, "a chord that is cut has no direction; drop 'chord' or 'cut'"
        yield all(end.held for end in case.ends), "'chord' needs an end that is free to move"


def check(case: Case) -> None:
    """Refuse the first fault."""
    _ = case.rope, case.clock
    with located("system.spool.body"):
        _ = case.spool_end
    with located("system.orbit.of"):
        _ = case.frame_body
    for kind, events in (("tip_offs", case.tip_offs), ("thrusts", case.thrusts)):
        for event in events:
            with located(kind):
                if case.ends[case.end_of(event.body)].support == "fixed":
                    raise InputError(f"{event.body!r} is fixed, and cannot be moved")
    for faults in (
        _body_faults(case, 0),
        _body_faults(case, 1),
        _payout_faults(case),
        _world_faults(case),
    ):
        for faulty, message in faults:
            if faulty:
                raise InputError(message)
    if case.root_modes > case.mesh.vectors - 2:
        raise InputError(
            f"the mesh is too coarse for {case.root_modes} 'root_modes'; raise 'elements'"
        )
