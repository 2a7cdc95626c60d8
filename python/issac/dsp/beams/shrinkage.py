"""Many short filters on one input, by sparse Bayesian learning (empirical Bayes).

Each output's taps are the LMMSE estimate (XᴴX + σ²·P⁻¹)⁻¹·Xᴴy. The diagonal prior P is learnt from
the same samples by MacKay's rule, and is partly shared between outputs, so weak taps shrink to 0.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from ..channel.cross_spectra import power

_ROUNDS = 3  # of learning the prior
_SIGNIFICANT = 4.0  # deviations over chance, from which a lag is fitted
_SIGNIFICANT_LATER = 2.8  # the same, once the strong lags no longer hide it
_NEIGHBOURS = 5  # lags over which a fractional delay spreads


@dataclass(frozen=True)
class NormalEquations:
    """grams: XᴴX, (outputs, lags, lags). cross: Xᴴy, (outputs, lags).
    totals: yᴴy, (outputs,). counts: the samples in each.
    """

    grams: np.ndarray
    cross: np.ndarray
    totals: np.ndarray
    counts: np.ndarray

    @property
    def energies(self) -> np.ndarray:
        """(outputs, lags) diagonals of the grams."""
        return np.asarray(np.einsum("bll->bl", self.grams).real, float)

    def without(self, taps: np.ndarray) -> "NormalEquations":
        """Those of the residual y − X·taps."""
        cross = self.cross - (self.grams @ taps.astype(self.grams.dtype)[..., None])[..., 0]
        totals = self.totals - ((self.cross + cross).conj() * taps).real.sum(axis=1)
        return NormalEquations(self.grams, cross, totals, self.counts)


@dataclass(frozen=True)
class ShrunkFit:
    """taps, errors: (outputs, lags) posterior means and variances.
    residual: what those taps leave. is_fitted: (lags,); the other taps are 0.
    noises: (outputs,) noise powers.
    """

    taps: np.ndarray
    errors: np.ndarray
    residual: NormalEquations
    is_fitted: np.ndarray
    noises: np.ndarray


def fit_shrunk(sums: NormalEquations, is_certain: np.ndarray) -> ShrunkFit:
    """is_certain: (lags,) those that are fitted even if they do not stand out."""
    energies, is_fitted = sums.energies, is_certain | _significant_lags(sums)
    noises = np.full(len(sums.counts), np.median(sums.totals / sums.counts))
    priors = power(sums.cross) / energies**2
    for attempt in range(_ROUNDS + 1):
        fit, determined = _lmmse(sums, priors, noises, is_fitted)
        priors, noises = power(fit.taps) / np.maximum(determined, 1e-9), fit.noises
        if not attempt:
            left = power(fit.residual.cross) / energies
            scores = (left / noises[:, None] - 1).sum(axis=0) / np.sqrt(len(left))
            is_new = ~is_fitted & (scores > _SIGNIFICANT_LATER)
            priors[:, is_new], is_fitted = (left / energies)[:, is_new], is_fitted | is_new
    return fit


def _significant_lags(sums: NormalEquations) -> np.ndarray:
    """The lags that stand out in all outputs together or in the strong ones, and those nearby."""
    # By chance, a lag's correlation holds 1 / count of an output's power.
    levels = sums.totals / sums.counts
    excess = power(sums.cross) / (sums.energies * levels[:, None] + 1e-300) - 1
    scores = np.maximum(
        excess.sum(axis=0) / np.sqrt(len(excess)), levels @ excess / np.linalg.norm(levels)
    )
    return np.asarray(maximum_filter1d(scores > _SIGNIFICANT, _NEIGHBOURS))


def _lmmse(
    sums: NormalEquations, priors: np.ndarray, noises: np.ndarray, is_fitted: np.ndarray
) -> tuple[ShrunkFit, np.ndarray]:
    """The fit under these priors, and how far the samples determine each tap, from 0 to 1."""
    prior = _pooled(priors[:, is_fitted])
    roots = np.sqrt(prior / noises[:, None])
    grams = roots[:, :, None] * sums.grams[:, is_fitted][:, :, is_fitted] * roots[:, None]
    inverses = np.linalg.inv(grams + np.eye(is_fitted.sum()))
    taps, (errors, determined) = np.zeros_like(sums.cross), np.zeros((2, *priors.shape))
    taps[:, is_fitted] = roots * np.einsum("bkl,bl->bk", inverses, roots * sums.cross[:, is_fitted])
    determined[:, is_fitted] = 1 - np.einsum("bll->bl", inverses).real
    errors[:, is_fitted] = (1 - determined[:, is_fitted]) * prior

    residual = sums.without(taps)
    left = residual.totals / np.maximum(sums.counts - determined.sum(axis=1), 1)
    floor = max(np.median(left), 1e-6 * np.mean(sums.totals / sums.counts))
    return ShrunkFit(taps, errors, residual, is_fitted, np.maximum(left, floor)), determined


def _pooled(powers: np.ndarray) -> np.ndarray:
    """A prior for (outputs, lags). Half is a power for each output times one for each lag. Half is
    the tap's own, since each cluster has its own direction and delay."""
    separable = np.outer(powers.sum(axis=1), powers.sum(axis=0)) / (powers.sum() + 1e-300)
    return np.asarray(0.5 * separable + 0.5 * uniform_filter1d(powers, 3, axis=1).clip(0) + 1e-300)
