"""The top-level model's cost: with full physics, stiff damping, ten times the size, and cold."""

import os
import resource
import subprocess
import sys
import tempfile
import time
import tracemalloc
from dataclasses import replace
from functools import partial

from flightval.models.top_level.step import top_level
from tests.benchmarks import dumbbell
from tests.models.top_level.cases import ORBIT_S, ellis, oedipus_c

OUTPUTS = ("distance", "steps")
_FIRST_RUN = """
from tests.benchmarks import dumbbell
dumbbell.simulate(integrator="{}", duration_s=1)
"""


def timed(*runs, rounds=3):
    """For each run: its least CPU time over rounds taken in turn, and its steps."""
    found = [(float("inf"), 0)] * len(runs)
    for _ in range(rounds):
        for i, run in enumerate(runs):
            began = time.process_time()
            steps = int(run(outputs=OUTPUTS)["steps"].value)
            found[i] = min(found[i], (time.process_time() - began, steps))
    return found


def example(**more):
    return partial(top_level, **ellis(2, duration_s=ORBIT_S, interval_s=10.0) | more)


def per_node_step():
    cases = {
        "dumbbell, verlet": (51, partial(dumbbell.simulate, **dumbbell.SETTINGS["coarse"])),
        "dumbbell, symplectic": (51, partial(dumbbell.simulate, **dumbbell.SETTINGS["fine"])),
        "dumbbell, implicit": (51, dumbbell.simulate),
        "Example 2, five orbits": (5, example(duration_s=5 * ORBIT_S)),
        "OEDIPUS-C to the cut": (9, partial(top_level, **oedipus_c())),
    }
    for (name, (nodes, _)), (took, steps) in zip(
        cases.items(), timed(*(run for _, run in cases.values())), strict=True
    ):
        each_ns = 1e9 * took / steps / nodes
        print(f"{name:24} {steps:6} steps, {took:7.4f} s, {each_ns:7.1f} ns a node-step")


def damping():
    tether, worst = ellis(2)["tether"], 0.0
    pairs = {
        "Example 2, 0.5 s to 5 s": [
            example(tether=replace(tether, axial_damping_s=c)) for c in (0.5, 5.0)
        ],
        "Example 2, 50 s to 500 s": [
            example(tether=replace(tether, axial_damping_s=c)) for c in (50.0, 500.0)
        ],
        "OEDIPUS-C, 0.01 s to 0.1 s": [partial(top_level, **oedipus_c(c)) for c in (0.01, 0.1)],
    }
    for name, runs in pairs.items():
        (usual, _), (stiff, _) = timed(*runs, rounds=2)
        print(f"ten times the damping, {name}: {stiff / usual:.2f} times the time (target under 2)")
        worst = max(worst, stiff / usual)
    return worst < 2


def peak_mb(run, outputs):
    tracemalloc.start()
    kept = run(outputs=outputs)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6, sum(each.values.nbytes for each in kept.values()) / 1e6


def scaling():
    usual = {"elements": 8, "time_step_s": 0.5}
    runs = [
        example(**usual | more) for more in ({}, {"elements": 80}, {"duration_s": 10 * ORBIT_S})
    ]
    (base, _), (finer, _), (longer, _) = timed(*runs, rounds=2)
    print(
        f"ten times the elements: {finer / base:.1f} times the time; the steps: {longer / base:.1f}"
    )
    beside = []
    for outputs in (("distance",), ("shape",)):
        for orbits in (1, 10):
            peak, kept = peak_mb(
                example(elements=8, interval_s=0.5, duration_s=orbits * ORBIT_S), outputs
            )
            print(
                f"{outputs[0]}, {orbits:2} orbits: {kept:5.1f} MB kept, {peak:5.1f} MB at the peak"
            )
            beside.append(peak - kept)
    return max(finer, longer) / base < 13 and max(beside) < 2 * min(beside)


def compiling():
    total = 0.0
    for integrator in ("implicit", "verlet"):
        with tempfile.TemporaryDirectory() as folder:
            took = []
            for _ in range(2):
                before = resource.getrusage(resource.RUSAGE_CHILDREN)
                command = [sys.executable, "-c", _FIRST_RUN.format(integrator)]
                subprocess.run(command, env=os.environ | {"NUMBA_CACHE_DIR": folder}, check=True)
                after = resource.getrusage(resource.RUSAGE_CHILDREN)
                took.append(sum(after[:2]) - sum(before[:2]))
        print(f"{integrator}: first run {took[0]:.1f} s, then {took[1]:.1f} s (target under 60)")
        total += took[0]
    return total < 60


if __name__ == "__main__":
    per_node_step()
    sys.exit(0 if all([damping(), scaling(), compiling()]) else 1)
