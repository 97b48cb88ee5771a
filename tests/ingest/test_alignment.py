import numpy as np
import pytest

import flightval
from flightval import InputError
from flightval.core.clock import Clock
from flightval.core.values import Series
from flightval.ingest.alignment import align, estimate_offset


def pair(seed, offset_s, tones=30):
    random = np.random.default_rng(seed)
    hz, phases = random.uniform(0.05, 1, tones), random.uniform(0, 7, tones)

    def seen(time_s):
        clean = np.sin(2 * np.pi * np.outer(time_s, hz) + phases).sum(axis=1)
        return clean + 0.15 * np.sqrt(tones) * random.normal(size=time_s.size)

    fast_s, slow_s = np.arange(0, 80, 0.05), np.arange(10, 70, 0.13)
    own = Series(slow_s - offset_s, 5 - 2 * seen(slow_s), clock=Clock("boot"))
    return own, Series(fast_s, seen(fast_s), clock=Clock("launch"))


def test_the_offset_and_its_sigma_are_right():
    truths_s = np.random.default_rng(0).uniform(-1000, 1000, 50)
    found = np.array([estimate_offset(*pair(*each)) for each in enumerate(truths_s)])
    errors = (found[:, 0] - truths_s) / found[:, 1]
    assert np.abs(found[:, 0] - truths_s).max() < 0.02
    assert 0.6 < np.sqrt(np.mean(errors**2)) < 1.4  # 50 trials estimate it to 0.1


def test_what_cannot_be_told_is_refused():
    with pytest.raises(InputError, match="fit about as well"):
        estimate_offset(*pair(1, 0, tones=1))
    with pytest.raises(InputError, match="share no signal"):
        estimate_offset(pair(1, 0, 300)[0], pair(2, 0, 300)[1])


def test_two_instruments_on_one_rocket(recordings):
    folder = recordings / "psas-launch12"
    log = flightval.read(folder / "telemetry.log", "psas-telemetry")
    altimeter = flightval.read(next(folder.glob("*ARTS2*")), "arts2")["acceleration"]
    found = align(log["acceleration[x]"], altimeter.between((0, 20)), move=log["gyro"])
    assert found["offset"].value == pytest.approx(-117853.538, abs=0.02)  # one sample
    assert (found["series"].clock.name, found["series"].unit) == ("launch", "deg/s")
    stated = align(log["gyro"], altimeter, -117853.538)
    assert stated["series"].time_s[0] == pytest.approx(-4.5007546)
