"""A sweep of 100,000 cheap cases, beside a plain loop that gives the same verdicts."""

import multiprocessing
import resource
import tempfile
import time
from pathlib import Path

import flightval
from flightval.models.tether_modes import rod_modes
from flightval.validation.comparison import Pair, Scope, Tolerance
from flightval.validation.metrics import METRICS
from flightval.validation.verdicts import worst

STUDY = """schema = 1
data.flight.dataset = "oedipus-c"
system.tether = {{ length = "1174 m", line_density = "0.003 kg/m", stiffness = "9 kN" }}
step.rod.use = "rod-modes"
[[claim]]
name = "wave"
prediction = "rod.modes"
referent = "flight.axial"
only = "wave 1"
[sweep.plane]
claims = "wave"
axis = [
  {{ key = "system.tether.length", start = "900 m", end = "1400 m", points = {points} }},
  {{ key = "system.tether.stiffness", start = "4 kN", end = "16 kN", points = 100 }},
]
"""


def sweep(count):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "study.toml")
        path.write_text(STUDY.format(points=2))
        flightval.run(path, cache=False)  # imports are no part of either side
        path.write_text(STUDY.format(points=count // 100))
        start = time.process_time()
        results = flightval.run(path, cache=False)
    seconds = time.process_time() - start
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return results.maps[0], results.values["flight"]["axial"], seconds, megabytes


def plain_loop(points, measured):
    scope, tolerance, verdicts = Scope(only=("wave 1",)), Tolerance(5, "%"), []
    start = time.process_time()
    for length_m, stiffness_n in points.tolist():
        predicted = rod_modes(length_m, 0.003, stiffness_n)["modes"]
        found = METRICS["frequency"].compare(Pair(predicted, measured), scope, tolerance)
        verdicts.append(worst(item.verdict for item in found.items))
    return verdicts, time.process_time() - start


if __name__ == "__main__":
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        *_, small_mb = pool.apply(sweep, [10_000])
        found, measured, swept_s, large_mb = pool.apply(sweep, [100_000])
    verdicts, looped_s = plain_loop(found.points, measured)
    # The loop does not know that the line was used to set inputs.
    assert [v == "not validated" for v in verdicts] == list(found.verdicts == "not validated")
    print(
        f"sweep {swept_s:.1f} s, loop {looped_s:.1f} s: {swept_s / looped_s:.2f} (target under 2)"
    )
    print(f"peak memory {small_mb:.0f} MB at 10,000 cases, {large_mb:.0f} MB at 100,000")
