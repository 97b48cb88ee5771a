"""The plucked spinning dumbbell beside Exudyn and MoorDyn, at two grades of accuracy.

The peers are timed while they step, and are given their start ready made. flightval is timed over
its whole public call. Each figure is the least CPU time of several rounds, taken in turn.
"""

import contextlib
import os
import sys
import tempfile
import time
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp

from tests.benchmarks import dumbbell

TARGETS, ROUNDS = {"coarse": 50, "fine": 25}, 5
NODES, SECONDS, SPRING_N_PER_M, PIECE_M = 51, dumbbell.SECONDS, 500.0, 20.0
MASSES_KG = np.array([100.03, *[0.06] * 49, 100.03])

_MOORDYN = """--- MoorDyn Input File ---
dumbbell
--- LINE TYPES ---
TypeName Diam Mass/m EA BA/-zeta EI Cd Ca CdAx CaAx
(name) (m) (kg/m) (N) (N-s/-) (N-m^2) (-) (-) (-) (-)
wire 0.001 0.003 1e4 0 0 0 0 0 0
--- POINTS ---
ID Attachment X Y Z Mass Volume CdA Ca
(#) (-) (m) (m) (m) (kg) (m^3) (m^2) (-)
1 Free -501 0 -2000 100 0 0 0
2 Free 501 0 -2000 100 0 0 0
--- LINES ---
ID LineType AttachA AttachB UnstrLen NumSegs Outputs
(#) (name) (#) (#) (m) (-) (-)
1 wire 1 2 1000 50 -
--- OPTIONS ---
0 writeLog
{step_s!r} dtM
RK4 tScheme
0 g
0 WtrDnsty
100000 WtrDpth
1 disableOutput
1 disableOutTime
--- end ---
"""


def start():
    """Positions and velocities, worked out apart from flightval."""
    joins = np.diff(np.eye(NODES), axis=0)
    stiffness = SPRING_N_PER_M * joins.T @ joins - np.diag(MASSES_KG) * dumbbell.SPIN_RAD_PER_S**2
    x = np.linalg.solve(stiffness, SPRING_N_PER_M * PIECE_M * joins.sum(0))
    x = np.column_stack([(x - x[::-1]) / 2, dumbbell.pluck(15), dumbbell.pluck(30)])
    return x, np.cross([0, 0, dumbbell.SPIN_RAD_PER_S], x)


def reference():
    def rates(_, state):
        x, v = state.reshape(2, NODES, 3)
        pieces = np.diff(x, axis=0)
        pulls = (
            SPRING_N_PER_M * (1 - PIECE_M / np.linalg.norm(pieces, axis=1, keepdims=True)) * pieces
        )
        forces = np.diff(pulls, axis=0, prepend=0, append=0)
        return np.concatenate([v, forces / MASSES_KG[:, None]]).ravel()

    times_s = np.arange(1.0, SECONDS + 1)
    run = solve_ivp(
        rates, (0, SECONDS), np.ravel(start()), "DOP853", times_s, rtol=1e-11, atol=1e-11
    )
    return run.y.T.reshape(SECONDS, 2, NODES, 3)[:, 0]


@contextlib.contextmanager
def silence():
    """Both peers print from compiled code."""
    sys.stdout.flush()
    kept = os.dup(1), os.dup(2)
    with Path(os.devnull).open("w") as nowhere:
        for number in (1, 2):
            os.dup2(nowhere.fileno(), number)
        try:
            yield
        finally:
            sys.stdout.flush()
            for number, old in zip((1, 2), kept, strict=True):
                os.dup2(old, number)
                os.close(old)


def exudyn(scheme, steps_per_s):
    sys.exudynFast = True
    import exudyn as exu
    from exudyn import itemInterface as item

    container = exu.SystemContainer()
    system, markers, sensors = container.AddSystem(), [], []
    for mass_kg, x, v in zip(MASSES_KG, *start(), strict=True):
        node = system.AddNode(item.NodePoint(referenceCoordinates=x, initialVelocities=v))
        system.AddObject(item.MassPoint(mass=mass_kg, nodeNumber=node))
        markers.append(system.AddMarker(item.MarkerNodePosition(nodeNumber=node)))
        kept = {
            "storeInternal": True,
            "writeToFile": False,
            "outputVariableType": exu.OutputVariableType.Position,
        }
        sensors.append(system.AddSensor(item.SensorNode(nodeNumber=node, **kept)))
    for pair in map(list, pairwise(markers)):
        system.AddObject(
            item.SpringDamper(markerNumbers=pair, referenceLength=PIECE_M, stiffness=SPRING_N_PER_M)
        )
    system.Assemble()
    settings = exu.SimulationSettings()
    settings.timeIntegration.numberOfSteps = SECONDS * steps_per_s
    settings.timeIntegration.endTime = SECONDS
    settings.timeIntegration.automaticStepSize = False
    settings.timeIntegration.verboseMode = 0
    settings.solution.file.write = False
    settings.solution.sensors.writePeriod = 1.0
    settings.linearSolver.solverType = exu.LinearSolverType.EigenSparse
    began = time.process_time()
    system.SolveDynamic(settings, solverType=getattr(exu.DynamicSolverType, scheme))
    took = time.process_time() - began
    return took, np.stack([system.GetSensorStoredData(each)[1:, 1:] for each in sensors], axis=1)


def moordyn(steps_per_s):
    import moordyn as md

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "lines.txt")
        path.write_text(_MOORDYN.format(step_s=1 / steps_per_s))
        system = md.Create(str(path))
        md.Init_NoIC(system, [], [])
        # Its saved state has each point and then the line's inner nodes, after counts of rows.
        saved, state = np.frombuffer(md.Serialize(system)).copy(), np.hstack(start())
        state[:, 2] -= 2000
        saved[5:11], saved[13:19], saved[21 : 21 + 6 * 49] = (
            state[0],
            state[-1],
            state[1:-1].ravel(),
        )
        md.Deserialize(system, saved.tobytes())
        took, found = 0.0, []
        for second in range(SECONDS):
            began = time.process_time()
            md.Step(system, [], [], float(second), 1.0)
            took += time.process_time() - began
            saved = np.frombuffer(md.Serialize(system))
            found.append(np.r_[saved[5:11], saved[21 : 21 + 6 * 49], saved[13:19]])
        md.Close(system)
    return took, np.reshape(found, (SECONDS, NODES, 6))[..., :3] + [0, 0, 2000]


def ours(grade):
    times = []
    for _ in range(10):
        began = time.process_time()
        found = dumbbell.positions(grade)
        times.append(time.process_time() - began)
    return min(times), found


def main():
    runs = {
        "Exudyn, Verlet, 1/92 s": partial(exudyn, "VelocityVerlet", 92),
        "Exudyn, RK4, 1/66 s": partial(exudyn, "RK44", 66),
        "MoorDyn, RK4, 1/66 s": partial(moordyn, 66),
        **{f"flightval, {grade}": partial(ours, grade) for grade in TARGETS},
    }
    exact, seconds, errors_m = reference(), dict.fromkeys(runs, np.inf), {}
    for _ in range(ROUNDS):
        for name, run in runs.items():
            with silence():
                took, found = run()
            seconds[name] = min(seconds[name], took)
            errors_m[name] = np.linalg.norm(found - exact, axis=2).max()
    for name in runs:
        print(f"{name:24} {1e3 * seconds[name]:8.2f} ms, error {errors_m[name]:.3g} m")
    met = True
    for grade, target in TARGETS.items():
        own, limit_m = f"flightval, {grade}", dumbbell.ACCURACY_M[grade]
        peers = [name for name in runs if "flightval" not in name and errors_m[name] <= limit_m]
        best = min(peers, key=seconds.get)
        ratio = seconds[best] / seconds[own]
        print(f"{grade}, {1e3 * limit_m:g} mm: {ratio:.0f} times {best} (target {target})")
        met &= ratio >= target and errors_m[own] <= limit_m
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
