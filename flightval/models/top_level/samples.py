"""What follows from the recorded states. The first axis is time, and the second often the end."""

from functools import cached_property

import numpy as np

from flightval.models.top_level import layout as at
from flightval.models.top_level.mesh import Rule
from flightval.models.top_level.parts import unit
from flightval.models.top_level.start import Launch


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Along the last axis."""
    return np.einsum("...i,...i->...", a, b)


def norm(a: np.ndarray) -> np.ndarray:
    """Along the last axis."""
    return np.sqrt(dot(a, a))


def angle_deg(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Between vectors; 0 if either is zero."""
    return np.degrees(np.arctan2(norm(np.cross(a, b)), dot(a, b)))


class Samples:
    """Some rows of a run. Places count from the reference point, unless said to be inertial."""

    def __init__(self, launch: Launch, time_s: np.ndarray, rows: np.ndarray) -> None:
        self.launch, self.case, self.time_s, self.rows = launch, launch.case, time_s, rows
        self.places, self.mesh = self.case.places, self.case.mesh
        self.length_m = rows[:, self.places.reel]
        self.length_rate = rows[:, self.places.speeds + self.places.reel]
        self.reference = rows[:, self.places.extras + at.REFERENCE :][:, :6]

    def pair(self, starts: tuple[int, int], shift: int, count: int = 3) -> np.ndarray:
        """So many numbers for each end."""
        return np.stack([self.rows[:, start + shift :][:, :count] for start in starts], axis=1)

    def _shape(self, shift: int) -> np.ndarray:
        own = self.rows[:, shift + 9 : shift + self.places.turn[1]].copy()
        own[:, :3] = self.rows[:, shift + 6 : shift + 9]  # the first node, over its force
        return own.reshape(len(own), -1, 3)

    @cached_property
    def shape(self) -> np.ndarray:
        """The mesh's vectors."""
        return self._shape(0)

    @cached_property
    def shape_rate(self) -> np.ndarray:
        """Their rates."""
        return self._shape(self.places.speeds)

    @cached_property
    def centres(self) -> np.ndarray:
        """Of each body: position and velocity."""
        return np.concatenate(
            [self.pair(self.places.turn, 3 + s) for s in (0, self.places.speeds)], 2
        )

    @cached_property
    def rates(self) -> np.ndarray:
        """Of each body, in its own axes."""
        return self.pair(self.places.turn, self.places.speeds)

    @cached_property
    def attitudes(self) -> np.ndarray:
        """w, x, y and z."""
        return self.pair((0, 4), self.places.extras + at.ATTITUDES, 4)

    @cached_property
    def axes(self) -> np.ndarray:
        """From body to inertial axes. A point mass has the chord's."""
        from scipy.spatial.transform import Rotation

        turns = Rotation.from_quat(self.attitudes.reshape(-1, 4), scalar_first=True)
        axes = turns.as_matrix().reshape(-1, 2, 3, 3)
        for end in range(2):
            if not self.case.rigid[end]:
                axes[:, end] = self.chord_axes.transpose(0, 2, 1)
        return axes

    def in_body(self, end: int, vectors: np.ndarray) -> np.ndarray:
        """From inertial axes."""
        return np.einsum("nji,nj->ni", self.axes[:, end], vectors)

    def in_space(self, end: int, vectors: np.ndarray) -> np.ndarray:
        """From body axes."""
        return np.einsum("nij,nj->ni", self.axes[:, end], vectors)

    @cached_property
    def forces_n(self) -> np.ndarray:
        """Of the tether on each body, in inertial axes."""
        return self.pair((0, 3), self.places.total + at.END_FORCES)

    @cached_property
    def masses_kg(self) -> np.ndarray:
        """Of each body, with the tether still on its spool."""
        masses = np.tile(
            [solid.mass_kg for solid in self.launch.solids], (len(self.rows), 1)
        ).astype(float)
        masses[:, self.case.spool_end] += self.case.rope[1] * (self.case.rope[0] - self.length_m)
        return masses

    @cached_property
    def pieces(self) -> tuple[np.ndarray, np.ndarray]:
        """The tether's material at the load points: masses, and positions with velocities."""
        mesh, rule, count = self.mesh, self.mesh.load, len(self.rows)
        velocity = mesh.at(rule.values, self.shape_rate)
        if self.case.reeling:
            flow = np.multiply.outer(
                self.length_rate / self.length_m, 1 - self.case.spool_end - mesh.places(rule)
            )
            velocity += flow[..., None] * mesh.at(rule.slopes, self.shape)
        masses = np.outer(self.case.rope[1] * self.length_m, np.tile(rule.weights, mesh.elements))
        return masses, np.concatenate([mesh.at(rule.values, self.shape), velocity], -1).reshape(
            count, -1, 6
        )

    @cached_property
    def particles(self) -> tuple[np.ndarray, np.ndarray]:
        """The same, after the two bodies."""
        return np.hstack([self.masses_kg, self.pieces[0]]), np.hstack(
            [self.centres, self.pieces[1]]
        )

    @cached_property
    def orbit(self) -> np.ndarray:
        """Inertial position and velocity of the point that the orbit describes."""
        if self.case.frame_body >= 0:
            return self.reference + self.centres[:, self.case.frame_body]
        masses, states = self.particles
        return self.reference + np.einsum("nk,nki->ni", masses, states) / masses.sum(1)[:, None]

    @cached_property
    def orbit_momentum(self) -> np.ndarray:
        """r × v."""
        return np.cross(self.orbit[:, :3], self.orbit[:, 3:])

    @cached_property
    def frame(self) -> np.ndarray:
        """Rows forward, normal and up; x, y and z if there is no orbit."""
        if not self.case.in_orbit:
            return np.broadcast_to(np.eye(3), (len(self.rows), 3, 3))
        up, normal = unit(self.orbit[:, :3]), unit(self.orbit_momentum)
        return np.stack([np.cross(normal, up), normal, up], axis=1)

    @cached_property
    def chord(self) -> np.ndarray:
        """From the first attachment to the second, and its rate."""
        ends = np.concatenate([self.pair(self.places.node, s) for s in (0, self.places.speeds)], 2)
        if self.case.cut:
            from scipy.spatial.transform import Rotation

            for end, solid in enumerate(self.launch.solids):
                turn = Rotation.from_quat(self.attitudes[:, end], scalar_first=True)
                arm = solid.attachment_m
                ends[:, end] = self.centres[:, end] + np.hstack(
                    [turn.apply(arm), turn.apply(np.cross(self.rates[:, end], arm))]
                )
        return ends[:, 1] - ends[:, 0]

    @cached_property
    def angles_rad(self) -> tuple[np.ndarray, np.ndarray]:
        """Pitch, within half a turn, and roll."""
        forward, normal, up = np.einsum("nij,nj->in", self.frame, self.chord[:, :3])
        return np.arctan2(forward, up), np.arctan2(normal, np.hypot(forward, up))

    @cached_property
    def chord_axes(self) -> np.ndarray:
        """Rows e1, e2 and e3."""
        pitch, along = self.angles_rad[0][:, None], unit(self.chord[:, :3])
        ahead = np.cos(pitch) * self.frame[:, 0] - np.sin(pitch) * self.frame[:, 2]
        return np.stack([ahead, np.cross(along, ahead), along], axis=1)

    @cached_property
    def angle_rates(self) -> tuple[np.ndarray, np.ndarray]:
        """Of pitch and roll, in the frame of the osculating orbit."""
        ahead, aside, _ = np.einsum("nij,nj->in", self.chord_axes, self.chord[:, 3:]) / norm(
            self.chord[:, :3]
        )
        ahead /= np.cos(self.angles_rad[1])
        if self.case.in_orbit:
            ahead -= norm(self.orbit_momentum) / dot(self.orbit[:, :3], self.orbit[:, :3])
        return ahead, aside

    def deflection_m(self, positions: np.ndarray, xi: np.ndarray) -> np.ndarray:
        """U, V and W of the points at ξ, from where an unstretched, straight tether would be."""
        found = (positions - self.shape[:, :1]) @ self.chord_axes.transpose(0, 2, 1)
        found[..., 2] -= np.outer(self.length_m, xi)
        return found

    def stretch(self, rule: Rule) -> tuple[np.ndarray, np.ndarray]:
        """Times x elements x points: λ, and its rate."""
        length = self.length_m[:, None, None]
        tangent = self.mesh.at(rule.slopes, self.shape)
        size = norm(tangent) + 1e-150
        rate = dot(tangent, self.mesh.at(rule.slopes, self.shape_rate)) / size
        return size / length, (rate - size * self.length_rate[:, None, None] / length) / length

    def root_line(self, end: int) -> np.ndarray:
        """The direction against which that root bends."""
        return unit(self.mesh.root_weights(end, self.case.root_modes) @ self.shape)

    def flexures(self, end: int, shift: int = 0) -> np.ndarray:
        """Times x booms x modes x (in their plane, out of it)."""
        own = self.rows[
            :, shift + self.places.flexures[end] : shift + self.places.flexures[end + 1]
        ]
        return own.reshape(len(own), -1, self.case.boom_modes, 2)
