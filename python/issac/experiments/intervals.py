"""Statistics of independent trials, each with a 95% confidence interval."""

from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, stdtrit

_TAILS = np.array([0.025, 0.975])
_RESAMPLES = 1999  # so that each tail holds a whole number of them, with the sample itself
_MOST_GROUPS = 2000  # more trials are summed in groups first, which bounds the time
_FEWEST_TRIALS = 5  # under this, resamples repeat too often to give an interval


class Statistic(NamedTuple):
    value: float
    low: float = np.nan
    high: float = np.nan


def ratio(numerators: np.ndarray, denominators: np.ndarray) -> Statistic:
    """Σ numerators / Σ denominators, with the bootstrap-t interval. Neither may be negative.

    Errors and losses are skewed, and the usual symmetric interval would cover too seldom. Where a
    few trials make the sum, so would this one. So each end also moves by as much as one more of the
    most extreme trials on its side would move the ratio, as in Fay and Feuer's interval for rates.
    """
    if not denominators.any():
        return Statistic(np.nan)
    starts = np.linspace(0, len(numerators), min(len(numerators), _MOST_GROUPS), endpoint=False)
    sums = np.add.reduceat(np.array([numerators, denominators]), starts.astype(int), axis=1)
    value, error = _ratio_and_error(*sums)
    if len(starts) < _FEWEST_TRIALS:
        return Statistic(float(value))
    picks = np.random.default_rng(0).integers(len(starts), size=(_RESAMPLES, len(starts)))
    with np.errstate(divide="ignore", invalid="ignore"):
        values, errors = _ratio_and_error(*sums[:, picks])
        scores = np.nan_to_num((values - value) / errors)
        low, high = value - error * np.quantile(scores, _TAILS[::-1], method="weibull")
    shifts = (sums[0] - value * sums[1]) / sums[1].sum()
    low, high = low + shifts.min(), high + shifts.max()
    # The true ratio lies within the trials' own, as far as they can tell.
    own = np.divide(*sums[:, sums[1] > 0])
    return Statistic(float(value), *np.clip([low, high], own.min(), own.max()).tolist())


def share(events: np.ndarray) -> Statistic:
    """The share of true values, with Clopper and Pearson's exact interval."""
    hits, misses = int(events.sum()), int((~events).sum())
    low = betaincinv(hits, misses + 1, _TAILS[0]) if hits else 0.0
    high = betaincinv(hits + 1, misses, _TAILS[1]) if misses else 1.0
    return Statistic(hits / len(events), float(low), float(high))


def median(values: np.ndarray) -> Statistic:
    """The median of (trials, any) values without the NaNs, with Woodruff's interval.

    That is the interval of the share of values under the median, taken back to the values. It
    allows for the values of one trial depending on each other.
    """
    counts = np.isfinite(values).sum(axis=1)
    pooled = values[np.isfinite(values)]
    if not pooled.size:
        return Statistic(np.nan)
    middle, trials = float(np.median(pooled)), np.count_nonzero(counts)
    if trials < _FEWEST_TRIALS:
        return Statistic(middle)
    below = (values < middle).sum(axis=1) + (values == middle).sum(axis=1) / 2
    error = _ratio_and_error(below, counts)[1]
    shares = np.clip(0.5 + stdtrit(trials - 1, _TAILS) * error, 0, 1)
    return Statistic(middle, *np.quantile(pooled, shares).tolist())


def _ratio_and_error(tops: np.ndarray, bottoms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ratio of sums along the last axis, and its standard error by the delta method."""
    count, total = tops.shape[-1], bottoms.sum(axis=-1)
    value = tops.sum(axis=-1) / total
    squares = ((tops - value[..., None] * bottoms) ** 2).sum(axis=-1)
    return value, np.sqrt(squares * count / max(count - 1, 1)) / total
