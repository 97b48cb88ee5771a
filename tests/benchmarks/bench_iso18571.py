"""ISO/TS 18571 at 10,000 samples, beside the package objective-rating-metrics."""

import multiprocessing
import resource
import time

import numpy as np

COUNT = 10_000


def ours():
    from flightval.validation.iso18571 import iso18571

    return lambda computed, measured: iso18571(computed, measured)["overall"]


def peer():
    from objective_rating_metrics.rating import ISO18571

    def rate(computed, measured):
        time_s = 1e-4 * np.arange(measured.size)
        curves = (np.column_stack([time_s, each]) for each in (measured, computed))
        return ISO18571(*curves).overall_rating(ndigits=-1)

    return rate


def pulses(count):
    x = np.arange(count) / count
    computed = 1.1 * np.exp(-2.2 * x) * np.sin(4 * np.pi * x - 0.3)
    return computed, np.exp(-2 * x) * np.sin(4 * np.pi * x)


def measure(load):
    """The rating, the best warm CPU time, and the whole process's peak memory."""
    rate, times_s = load(), []
    rate(*pulses(200))
    for _ in range(3):
        start = time.process_time()
        rating = rate(*pulses(COUNT))
        times_s.append(time.process_time() - start)
    return rating, min(times_s), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


if __name__ == "__main__":
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        a, b = (pool.apply(measure, [each]) for each in (ours, peer))
    for name, (rating, seconds, megabytes) in (("flightval", a), ("package", b)):
        print(f"{name:10} rating {rating:.6f}  {seconds:6.3f} s  {megabytes:5.0f} MB")
    print(f"{b[1] / a[1]:.0f} times as fast (target 20), in {a[2] / b[2]:.3f} of the memory (0.1)")
