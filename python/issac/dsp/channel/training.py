"""A channel from known samples: the LMMSE estimate of its impulse response.

Model: x[n] = Σₗ h[l]·s[n − l] + v[n], with v white in time and of any covariance between inputs.
The prior power of each tap is learnt from the same samples by sparse Bayesian learning, so taps
that hold only noise cost nothing.
"""

from dataclasses import dataclass

import numpy as np

from ..frontend.noise import with_equal_floor
from .model import Channel

_ROUNDS = 8  # of re-estimating the priors and the noise; more change the NMSE by under 0.2 dB
_PRECISION = 1e-7  # the least noise power over the samples' power, as single precision resolves it


@dataclass(frozen=True)
class ImpulseResponse:
    """taps: (lags, inputs, transmitters), at `lags` in samples.
    noise: (inputs, inputs) covariance of what the taps leave unexplained.
    error: (transmitters,) expected squared error over the squared response, in the known band.
    """

    lags: np.ndarray
    taps: np.ndarray
    noise: np.ndarray
    error: np.ndarray

    def channel(self, bins: int) -> Channel:
        phasors = np.exp(-2j * np.pi * np.outer(np.fft.fftfreq(bins, 1.0), self.lags))
        return Channel(np.tensordot(phasors, self.taps, 1), self.noise[None])


def from_training(
    samples: np.ndarray, known: np.ndarray, lags: np.ndarray, start: int = 0
) -> ImpulseResponse:
    """From (time, inputs) samples in which (time, transmitters) `known` ones begin at row `start`.

    What is sent before and after them, or where they are NaN, is unknown and counts as noise.
    """
    rows = np.arange(max(start + lags.min(), 0), min(start + len(known) + lags.max(), len(samples)))
    padded = np.vstack([known, np.full(known.shape[1], np.nan)])
    sources = rows[:, None] - start - lags
    regressors = padded[np.where((sources < 0) | (sources >= len(known)), -1, sources)]
    is_unknown = np.isnan(regressors).reshape(len(rows), -1)
    regressors = np.nan_to_num(regressors).reshape(len(rows), -1).astype(complex)
    observed = samples[rows].astype(complex)
    is_edge, inputs = is_unknown.any(axis=1), samples.shape[1]
    sent_power = np.nanmean(np.abs(known) ** 2)

    # Rows with every lag known always have the weight 1, so their sums are taken once.
    whole = np.hstack([regressors, observed])[~is_edge]
    edge = np.hstack([regressors, observed])[is_edge]
    sums_of_whole, size = whole.conj().T @ whole, regressors.shape[1]

    noise = observed.T @ observed.conj() / len(rows)
    floor = _PRECISION * np.diag(np.maximum(noise.diagonal().real, 1e-30 + 1e-6 * noise.real.max()))
    noise = np.diag(noise.diagonal()) + floor
    priors = np.full(size, 1 / (sent_power * size))  # of the whitened taps, on one input
    weights = np.full(len(edge), 1e-3 if len(whole) > size else 0.5)
    for _ in range(_ROUNDS):
        sums = sums_of_whole + (edge.conj().T * weights) @ edge
        gram, cross, total = sums[:size, :size], sums[:size, size:], sums[size:, size:]
        posterior, determined = sparse_posterior(gram, priors)
        taps = posterior @ cross
        explained = cross.conj().T @ taps
        left = total - explained - explained.conj().T + taps.conj().T @ gram @ taps
        used = len(whole) + np.count_nonzero(weights > 0.5) + weights[weights <= 0.5].sum()
        freedom = max(used - determined.sum(), 1.0)
        noise = structured_covariance(left.conj() / freedom + floor, freedom)
        powers = (taps.conj() * np.linalg.solve(noise, taps.T).T).real.sum(axis=1) / inputs
        priors = powers / determined + 1e-12 * powers.max() + 1e-30  # MacKay's update
        # Unknown samples reach one direction, with the power of all inputs.
        weights = 1 / (1 + inputs * sent_power * is_unknown[is_edge] @ powers)

    transmitters = known.shape[1]
    own = [slice(column, None, transmitters) for column in range(transmitters)]
    error = [
        np.trace(noise).real
        * np.vdot(gram[part, part], posterior[part, part]).real
        / max(np.vdot(taps[part], gram[part, part] @ taps[part]).real, 1e-300)
        for part in own
    ]
    shaped = taps.reshape(len(lags), transmitters, inputs).swapaxes(1, 2)
    return ImpulseResponse(lags, shaped, noise, np.array(error))


def sparse_posterior(gram: np.ndarray, priors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The posterior covariance of regression coefficients with independent priors of these powers,
    and how far the samples determine each, from 0 to 1. The Gram matrix is over the noise power."""
    roots = np.sqrt(priors)
    inverse = np.linalg.inv(roots[:, None] * gram * roots + np.eye(len(priors)))
    return roots[:, None] * inverse * roots, np.maximum(1 - inverse.diagonal().real, 1e-12)


def structured_covariance(covariance: np.ndarray, samples: float) -> np.ndarray:
    """A sample covariance as independent noise on each input plus the interferers that stand out.

    Eigenvalues of the correlation matrix that independent noise could have spread this far are
    made equal, so few samples cost nothing where there is nothing to null.
    """
    scales = np.sqrt(covariance.diagonal().real)
    floored, _ = with_equal_floor(covariance / np.outer(scales, scales), samples)
    return np.asarray(floored * np.outer(scales, scales))
