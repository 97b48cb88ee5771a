import numpy as np
import pytest

from flightval import Series
from flightval.reconstruct.spin_lines import spin_lines


def test_each_stretch_has_its_own_spin_and_one_with_none_says_so():
    time_s = np.concatenate([start + np.arange(0, 60, 0.1) for start in (0, 500, 900)])
    spin_hz = np.repeat([0.71, 0.33, 0.0], 600)
    values = (
        5 + np.sin(2 * np.pi * spin_hz * time_s) + np.random.default_rng(0).normal(0, 0.1, 1800)
    )
    found = spin_lines(Series(time_s, values), gap_s=30)
    spin = found["spin"]
    assert spin.labels == ("0 s", "500 s", "900 s")
    assert (np.abs(spin.value[:2] - [0.71, 0.33]) < 4 * spin.sigma[:2]).all()
    assert found["period"].value[0] == pytest.approx(1 / 0.71, rel=1e-3)
    assert np.isnan(spin.value[2])
    assert "no spin line" in [problem.kind for problem in spin.problems]
