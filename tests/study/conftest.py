import numpy as np
import pytest

FIGURES = """title = "Bench"
origin = "ground test"
[value.period]
value = "2.006 s"
sigma = "0.002 s"
status = "measured"
source = "stopwatch"
[value.total]
value = "3 m"
status = "measured"
source = "tape"
[value.guess]
value = "2 s"
status = "assumed"
source = "none"
[category.state]
outcome = "stable"
choices = ["stable", "unstable"]
status = "measured"
source = "by eye"
"""

DATA = """
[data.bench]
dataset = "bench.toml"
[data.climb]
file = "climb.csv"
origin = "flight"
"""


@pytest.fixture
def study(plugin, write, tmp_path):
    """Writes a study that has the data `bench` (figures) and `climb` (z = 5 m + 2 m/s t)."""
    time_s = np.arange(201) / 10
    noise = np.random.default_rng(0).normal(0, 0.05, (2, 201))
    table = np.column_stack([time_s, *(5 + 2 * time_s + noise)])
    header = "time (s),z (m),other (m)"
    np.savetxt(tmp_path / "climb.csv", table, "%.6f", ",", header=header, comments="")
    write(FIGURES, "bench.toml")
    return lambda text: write(DATA + text)
