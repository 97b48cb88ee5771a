"""A sweep of 200 top-level runs on one worker and on two. It needs two idle cores."""

import tempfile
import time
from pathlib import Path

import flightval

STUDY = """schema = 1
uncertainty.refine = false
[system]
tether = { length = "20 km", line_density = "2.5 g/m", stiffness = "55 kN" }
body.a.mass = "500 kg"
body.b.mass = "50 kg"
orbit.semi_major_axis = "6770 km"
[step.fine]
use = "top-level"
duration = "10 h"
elements = 8
start = { pitch = "10 deg", bow = ["20 m", "20 m"] }
outputs = ["pitch"]
[step.nominal]
use = "top-level"
duration = "10 h"
elements = 1
start.pitch = "10 deg"
outputs = ["pitch"]
[[claim]]
name = "pitch"
kind = "comparison"
prediction = "nominal.pitch"
referent = "fine.pitch"
[sweep.release]
claims = "pitch"
axis = [{ key = "step.fine.start.pitch", start = "9 deg", end = "11 deg", points = 200 }]
"""


def timed(path, **options):
    start = time.perf_counter()
    results = flightval.run(path, cache=False, **options)
    assert not results.failures, results.failures
    return results.maps[0].usage.tolist(), time.perf_counter() - start


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "study.toml")
        path.write_text(STUDY)
        timed(path, set={"sweep.release.axis[0].points": 2})  # compiles
        (one, one_s), (two, two_s) = (timed(path, workers=count) for count in (1, 2))
    assert one == two
    print(f"one worker {one_s:.1f} s, two {two_s:.1f} s, the clusters' start included")
    print(f"gain {one_s / two_s:.2f} (target 1.8), with identical numbers")
