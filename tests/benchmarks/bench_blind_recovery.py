"""Do the reconstruction's 95 % intervals cover the truth? `oedipus-c` under 50 seeds of noise.

The flight is flown once. For each seed the study's own steps measure it, write the raw files, read
them and reconstruct. A vector counts as covered if its error lies in the 95 % ellipsoid.
"""

import sys
import time
from collections import defaultdict
from dataclasses import replace

import numpy as np
from scipy import stats

from flightval.reconstruct.attitudes import error_covariance, error_rad
from flightval.reconstruct.samples import angle_between
from flightval.study.loading import load_study

SEEDS = range(50)
LEVEL = 1e-3
SENSORS = ("foil", "piezo", "magnetometer", "counter", "encoder", "camera", "station")
# Far enough apart to err independently. Under load the tension's error is that of the calibration,
# which is one draw for a whole flight; so it has one epoch there, and one in the recoil.
EPOCHS_S = {
    "attitude": (250, 450, 650, 850),
    "spin": (250, 450, 650, 850),
    "tension": (400, 520),
    "trajectory": (250, 550, 850),
}


def run(study, name, known):
    """The outputs of one step, and in `known` those of all that it needs."""
    if name not in known:
        for ref in study.jobs[name].refs():
            run(study, ref.node, known)
        known[name] = study.jobs[name].run(known)
    return known[name]


def shared(series, truth):
    """Both at the times where the first has a value."""
    whole = np.flatnonzero(np.isfinite(series.values.reshape(len(series), -1)).all(axis=1))
    ticks = (np.rint(1000 * each) for each in (series.time_s[whole], truth.time_s))
    _, mine, theirs = np.intersect1d(*ticks, return_indices=True)

    def rows(each, keep):
        spreads = {n: getattr(each, n) for n in ("sigma", "covariance")}
        spreads = {n: None if s is None else s[keep] for n, s in spreads.items()}
        return replace(each, time_s=each.time_s[keep], values=each.values[keep], **spreads)

    return rows(series, whole[mine]), rows(truth, theirs)


def errors(study, known):
    """For each quantity: times, errors and their covariances. Then rms errors, smoothed and raw."""
    truth, attitude = run(study, "top", known), run(study, "attitude", known)
    turned, true_turned = shared(attitude["attitude"], truth["first_attitude"])
    found = {"attitude": (turned.time_s, error_rad(turned, true_turned), error_covariance(turned))}
    for name, series, true in (
        ("spin", attitude["spin"], "first_spin"),
        ("tension", run(study, "force", known)["tension"], "first_tension"),
        ("trajectory", run(study, "track", known)["position"], "first_track"),
    ):
        series, true = shared(series, truth[true])
        spread = (
            series.sigma[:, None, None] ** 2 if series.covariance is None else series.covariance
        )
        found[name] = series.time_s, (series.values - true.values).reshape(len(true), -1), spread

    def rms(values):
        return np.sqrt(np.mean(np.square(values)))

    def robust(values):  # the station has wild readings
        return 1.4826 * np.median(np.abs(values))

    raw_rad, smooth_rad = (
        error_rad(*shared(known["stars"]["attitude"], truth["first_attitude"])),
        found["attitude"][1],
    )
    position, track = shared(known["track"]["position"], truth["first_track"])
    (distance, at_range), (elevation, at_angle) = (
        shared(known["radar"][name].to(unit), truth["first_track"])
        for name, unit in (("range", "m"), ("elevation", "rad"))
    )
    true_rad = np.arctan2(at_angle.values[:, 2], np.hypot(*at_angle.values[:, :2].T))
    sizes = [np.linalg.norm(each.values, axis=1) for each in (position, track, at_range)]
    sizes = {
        "spin axis, deg": np.degrees([rms(raw_rad[:, :2]), rms(smooth_rad[:, :2])]),
        "roll, deg": np.degrees([rms(raw_rad[:, 2]), rms(smooth_rad[:, 2])]),
        "range, m": (robust(distance.values - sizes[2]), rms(sizes[0] - sizes[1])),
        "angle, deg": np.degrees(
            [
                robust(elevation.values - true_rad),
                rms(angle_between(position.values, track.values)) / np.sqrt(2),
            ]
        ),
    }
    return found, sizes


def recover(epochs_s, changes=None, seeds=SEEDS):
    """Whether each interval covered the truth, and the rms errors of sensors and smoothers."""
    covered, squares, flown = defaultdict(list), defaultdict(list), {}
    for seed in seeds:
        numbered = {f"step.{n}.seed": len(SENSORS) * seed + i for i, n in enumerate(SENSORS)}
        study, known = load_study("oedipus-c", (changes or {}) | numbered), dict(flown)
        found, sizes = errors(study, known)
        flown = {name: known[name] for name in ("flight", "bench", "top", "true_field")}
        for name, (time_s, error, covariance) in found.items():
            for row in (np.abs(time_s - each).argmin() for each in epochs_s[name]):
                distance = error[row] @ np.linalg.solve(covariance[row], error[row])
                covered[name].append(distance < stats.chi2.ppf(0.95, error.shape[1]))
        for name, pair in sizes.items():
            squares[name].append(np.square(pair))
    return covered, {name: np.sqrt(np.mean(each, axis=0)) for name, each in squares.items()}


def chance(hits):
    """Of a count as far from 95 % as this, by the two-sided binomial test."""
    return stats.binomtest(int(sum(hits)), len(hits), 0.95).pvalue


def main():
    start_s = time.process_time()
    covered, sizes = recover(EPOCHS_S)
    for name, hits in covered.items():
        print(f"{name:16}{sum(hits):4} of {len(hits)} covered, p = {chance(hits):.2g}")
    for name, (raw, smoothed) in sizes.items():
        print(f"{name:16}sensor {raw:.3g}, smoothed {smoothed:.3g}")
    print(f"{time.process_time() - start_s:.0f} s of CPU")
    met = all(chance(hits) > LEVEL for hits in covered.values())
    return 0 if met and all(smoothed < raw for raw, smoothed in sizes.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
