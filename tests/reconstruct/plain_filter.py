"""The textbook Kalman filter and Rauch-Tung-Striebel smoother, as a plain numpy loop."""

import numpy as np


def plain_smooth(problem, variance, strength):
    """Means and covariances of the state and the parameters together, and the log-likelihood."""
    size, count = problem.by_state.shape[1], problem.step_s.size + 1
    whole = problem.prior_mean.size
    slopes = np.hstack([problem.by_state, problem.by_parameter])
    ends = np.searchsorted(problem.node, np.arange(count + 1))
    x, p, kept, likelihood = problem.prior_mean, np.diag(problem.prior_sigma**2), [], 0.0
    for k in range(count):
        f = np.eye(whole)
        if k:
            h, q = problem.step_s[k - 1], np.diag(strength[k - 1])
            f[:size, :size] = problem.transition[k - 1]
            if problem.drive is not None:
                f[:size, size : size + problem.drive.shape[2]] = problem.drive[k - 1]
            x, p, half = f @ x, f @ p @ f.T, size // 2
            x[:size] += problem.defect[k - 1]
            p[:half, :half] += q * (h**3 / 3)
            p[:half, half:size] += q * (h**2 / 2)
            p[half:size, :half] += q * (h**2 / 2)
            p[half:size, half:size] += q * h
        before, rows = (x, p), slice(ends[k], ends[k + 1])
        if ends[k] < ends[k + 1]:
            seen = slopes[rows]
            off, shared = problem.residual[rows] - seen @ x, seen @ p
            spread = shared @ seen.T + np.diag(variance[rows])
            weight = np.linalg.inv(spread)
            gain = shared.T @ weight
            x, p = x + gain @ off, p - gain @ shared
            p = (p + p.T) / 2
            likelihood -= (off @ weight @ off + np.linalg.slogdet(spread)[1]) / 2
        kept.append((f, *before, x, p))
    means, spreads = np.empty((count, whole)), np.empty((count, whole, whole))
    means[-1], spreads[-1] = x, p
    for k in range(count - 2, -1, -1):
        (f, ahead_x, ahead_p), (x, p) = kept[k + 1][:3], kept[k][3:]
        gain = np.linalg.solve(ahead_p, f @ p).T
        means[k] = x + gain @ (means[k + 1] - ahead_x)
        spreads[k] = p + gain @ (spreads[k + 1] - ahead_p) @ gain.T
    return means, spreads, likelihood
