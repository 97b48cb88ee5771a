"""The attitude and track smoothers beside the same filter as a plain numpy loop, at two sizes.

A smoother repeats its pass until the noise levels settle. One pass is timed beside the loop, on
the very problem of the last round; the whole step is timed too.
"""

import sys
import time
from dataclasses import replace
from functools import partial
from unittest import mock

import numpy as np
from scipy.spatial.transform import Rotation

from flightval import Series
from flightval.reconstruct import smoothing
from flightval.reconstruct.attitude import smooth_attitude
from flightval.reconstruct.kalman import solve
from flightval.reconstruct.trajectory import smooth_track
from tests.reconstruct.flights import SITE, arc, fixes, tracked
from tests.reconstruct.plain_filter import plain_smooth

COUNT = 4000


def attitude(count, sensors):
    """A free spinner's closed form, with a camera at each sample or at every tenth."""
    rng, time_s = np.random.default_rng(0), 0.1 * np.arange(count)
    about_z = [Rotation.from_rotvec(np.outer(time_s, [0, 0, each])) for each in (0.67, -0.14)]
    truth = about_z[0] * Rotation.from_rotvec([0.03, 0, 0]) * about_z[1]
    every = slice(None, None, 10 if sensors else 1)
    given = {"fixes": fixes(time_s[every], truth[every], rng)}
    if "field" in sensors:
        given["field"] = Series(time_s, rng.normal(truth.inv().apply([5, 0, 45]), 0.1))
    if "gyro" in sensors:
        rates = truth.inv().apply([0, 0, 0.67]) + np.array([0, 0, -0.14])
        given["rate_rad_per_s"] = Series(time_s, rng.normal(rates, 1e-3))
    return partial(smooth_attitude, **given)


def track(count):
    time_s, rng = np.linspace(0, 700, count), np.random.default_rng(0)
    read = tracked(time_s, arc(time_s, 0.05, rng)[:, :3], rng)
    return partial(smooth_track, *read, *SITE, range_bias_sigma_m=100.0)


def timed(call, repeats=3):
    """The least CPU time, and the result."""
    times_s = []
    for _ in range(repeats):
        start_s, result = time.process_time(), call()
        times_s.append(time.process_time() - start_s)
    return min(times_s), result


def last_pass(step):
    """The arguments of the step's last pass, and how many passes it makes."""
    passes = []

    def watched(*arguments):
        passes[:] = [arguments, passes[1] + 1 if passes else 1]
        return solve(*arguments)

    with mock.patch.object(smoothing, "solve", watched):
        step()
    return passes


def main():
    met = True
    for name, make in (
        ("track", track),
        ("camera", partial(attitude, sensors=())),
        ("camera, field", partial(attitude, sensors=("field",))),
        ("camera, field, gyro", partial(attitude, sensors=("field", "gyro"))),
    ):
        small, large = make(COUNT), make(10 * COUNT)
        (problem, *noise), passes = last_pass(small)
        # The textbook form loses its digits under priors that say nothing, or everything.
        problem = replace(
            problem, prior_sigma=problem.prior_sigma.clip(1e-5, 1e3 if name == "track" else 0.01)
        )
        ours_s, found = timed(partial(solve, problem, *noise), 10)
        peer_s, (means, *_) = timed(partial(plain_smooth, problem, *noise))
        sigmas = np.sqrt(np.diagonal(found.covariance, axis1=1, axis2=2))
        apart = np.abs((found.states - means[:, :6]) / sigmas).max()
        small_s, large_s, large_passes = timed(small)[0], timed(large, 2)[0], last_pass(large)[1]
        growth = (large_s / large_passes) / (small_s / passes)
        print(
            f"{name:20} pass {1e6 * ours_s / COUNT:5.2f} us a sample, loop "
            f"{1e6 * peer_s / COUNT:4.0f} us: {peer_s / ours_s:3.0f} times as fast (target 20), "
            f"equal to {apart:.0e} sigma\n{'':20} whole step {small_s:.2f} s ({passes} passes); at "
            f"ten times the size {large_s:.2f} s ({large_passes}): {growth:.1f} times as long each"
        )
        met &= peer_s > 20 * ours_s and apart < 0.01 and growth < 15
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
