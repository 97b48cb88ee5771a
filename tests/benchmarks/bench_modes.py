"""The blind finder: accuracy against the Cramér-Rao bound, false alarms, and time beside peers.

python -m tests.benchmarks.bench_modes [accuracy] [varied] [noise] [speed] [wavelet]
"""

import sys
import time
import warnings
from functools import partial

import numpy as np
import pywt
from scipy.signal import butter, lfilter, periodogram

import flightval
from flightval.spectral.maps import morlet
from flightval.spectral.time_frequency import time_frequency
from tests.spectral.cases import CASES, draw, score, share_with_a_mode, share_with_the_right_drift
from tests.spectral.test_forced import forced_scores

TRIALS = range(500)


def verdict(met):
    return "met" if met else "MISSED"


def accuracy(size=2000):
    print(f"\n{len(TRIALS)} trials, " + (f"N = {size}" if size else "each case varied anew"))
    print(f"{'case':10} error/bound  missed  false a record  coverage")
    for case in CASES[:5]:
        found = score(case, TRIALS, size)
        met = found.ratio <= 1.10 and found.missed <= 0.005 and 0.92 <= found.coverage <= 0.97
        met &= found.false <= (0.06 if case.pole else 0.02)
        print(
            f"{case.name:10} {found.ratio:11.3f} {found.missed:7.2%} {found.false:15.3f} "
            f"{found.coverage:9.1%}  {verdict(met)}"
        )
    share = share_with_a_mode(CASES[5], TRIALS, size)
    print(f"noise alone gives a mode in {share:.1%}  {verdict(share <= 0.01)}")
    share = share_with_the_right_drift(CASES[6], TRIALS, size)
    print(f"one mode with the right drift in {share:.1%}  {verdict(share >= 0.95)}")


def noise():
    print("\nColoured noise alone, 200 records: share with a fitted mode, and with peaks only")
    for name, size, taps in (
        ("AR(1), pole 0.9", 2000, ([1], [1, -0.9])),
        ("AR(1), pole 0.9", 200, ([1], [1, -0.9])),
        ("random walk", 2000, ([1], [1, -1])),
        ("low-passed at 0.15", 2000, butter(4, 0.3)),
    ):
        fitted = peaks = 0
        for seed in range(200):
            values = lfilter(*taps, np.random.default_rng([4, seed]).normal(size=size + 200))[200:]
            kinds = [
                "peak only" in m.flags for m in flightval.find_modes(range(size), values).modes
            ]
            fitted, peaks = fitted + (False in kinds), peaks + (True in kinds)
        print(f"{name:20} N = {size:5}  {fitted / 200:5.1%} {peaks / 200:5.1%}")
    scores, alone = forced_scores(200)
    frequency, decay = np.mean(np.abs(scores) < 1.96, axis=0)
    print(f"forced: one mode in {alone:.1%}; coverage {frequency:.1%}, of decay {decay:.1%}")


def cpu_s(call, repeats=1):
    times_s = []
    for _ in range(repeats):
        start_s = time.process_time()
        call()
        times_s.append(time.process_time() - start_s)
    return min(times_s)


def bop_dmd(trial, delays=40):
    """Told the number of modes; on delay windows without a gap, from total-least-squares DMD."""
    from pydmd import BOPDMD, DMD

    whole = trial.t[delays - 1 :] - trial.t[: 1 - delays] == delays - 1
    windows = np.lib.stride_tricks.sliding_window_view(trial.y, delays)[whole].T
    time_s, rank = trial.t[: 1 - delays][whole], 2 * len(trial.frequencies)
    pairs = np.flatnonzero(np.diff(time_s) == 1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        start = DMD(svd_rank=rank, tlsq_rank=rank).fit(windows[:, pairs], windows[:, pairs + 1])
        return BOPDMD(svd_rank=rank, init_alpha=np.log(start.eigs + 0j)).fit(windows, time_s).eigs


def speed():
    draw(CASES[0], 0).find()
    bop_dmd(draw(CASES[0], 0))
    print("\nN = 2,000: median CPU ms of 20 trials, ours and BOP-DMD's (target: a quarter)")
    for case in CASES[:5]:
        trials = [draw(case, index) for index in range(20)]
        ours, theirs = np.median([(cpu_s(t.find), cpu_s(partial(bop_dmd, t))) for t in trials], 0)
        ratio = ours / theirs
        print(f"{case.name:10} {1e3 * ours:6.1f} {1e3 * theirs:6.1f} {ratio:5.2f} ", end="")
        print(verdict(ratio <= 0.25))

    print("\nCPU s, ours and a 4x padded periodogram's (target at 1e6: 4 times); ns / (N log2 N)")
    sized = [(CASES[0], 10**5), *((case, 10**6) for case in CASES[:5]), (CASES[0], 10**7)]
    for case, size in sized:
        trial, repeats = draw(case, 0, size), 2 if size < 10**7 else 1
        ours = cpu_s(trial.find, repeats)
        theirs = cpu_s(partial(periodogram, trial.y, window="hann", nfft=4 * size), repeats)
        line = f"{case.name:10} {size:.0e} {ours:6.2f} {theirs:6.2f} {ours / theirs:5.1f}"
        line += f" {1e9 * ours / size / np.log2(size):5.0f} "
        print(line + (verdict(ours <= 4 * theirs) if size == 10**6 else ""))


def wavelet():
    steps, frequencies = np.arange(100_000), np.geomspace(0.01, 0.4, 64)
    values = np.cos(0.1 * steps + 1e-5 * steps**2) + np.random.default_rng(0).normal(size=100_000)
    step = partial(time_frequency, flightval.Series(steps, values), "wavelet", band_hz=(0.01, 0.4))
    cwt = partial(pywt.cwt, values, 1 / frequencies, "cmor2.0-1.0")
    theirs, usual = cpu_s(partial(cwt, method="fft"), 5), cpu_s(cwt)
    print(f"\npywt.cwt, 64 scales of 1e5 samples: {theirs:.3f} s by FFT, {usual:.3f} s by default")
    ours = cpu_s(partial(morlet, values, frequencies, 1 / frequencies), 5)
    print(f"ours {ours:.3f} s: {theirs / ours:.1f} times as fast  {verdict(theirs >= 5 * ours)}")
    ours = cpu_s(step, 5) * 64 / step()["resolution"].value.size
    print(f"the whole step, for as many scales, {ours:.3f} s: {theirs / ours:.1f} times")


if __name__ == "__main__":
    parts = {
        "accuracy": accuracy,
        "varied": partial(accuracy, None),
        "noise": noise,
        "speed": speed,
        "wavelet": wavelet,
    }
    for name in sys.argv[1:] or parts:
        parts[name]()
