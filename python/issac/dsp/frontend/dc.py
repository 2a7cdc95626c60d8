"""DC removal: subtracting the receiver's DC offsets while keeping a carrier at 0 Hz.

`remove_dc` works on covariances, and `DcRemover` applies the same decisions to samples.
"""

from collections.abc import Callable

import numpy as np

from ... import _kernels
from ...errors import one_of
from ..model.codebook import Codebook
from .covariance import frame_moments
from .diagnostics import Diagnostics

DC_CHOICES = ("auto", "remove", "keep")

#: Takes covariances about the means, counts, and (frames, states, chains) means. Returns for each
#: frame whether the means are a carrier. `angles.carrier.CarrierTest` is one.
CarrierTest = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]

_NO_VARIANCE = 1e-5  # of the power: single precision cannot resolve a smaller variance
_SIGNIFICANT = 12  # a zero-mean signal's mean has this many times its expected power once in e¹²
_MOST_RESIDUAL = 0.1  # of an offset's power, by which the states' means may differ from it
_MOST_MISFIT = 3  # times the expected value of the chi-squared statistic
_TEST_SAMPLES = 4096  # of a stream, that are tested for an offset
_SIGNAL_RATIO = 4  # a power this many times the noise's counts as a signal
_LEAST_IN_NOISE = 0.1  # of an offset's amplitude, outside the signal subspace


def remove_dc(
    covariances: np.ndarray,
    counts: np.ndarray,
    diagnostics: Diagnostics | None,
    dc: str,
    is_carrier: CarrierTest | None = None,
) -> np.ndarray:
    """(frames, states, chains, chains) covariances without DC offsets; the same object if none.

    With "auto", the mean that all states of a sweep share is removed, since a wave's differs
    between beams. Any other mean is removed only if the test `is_carrier` is given and fails.
    """
    if diagnostics is None or diagnostics.means is None or dc == "keep":
        return covariances
    means = diagnostics.means
    if dc == "remove":
        return _centred(covariances, means)
    if counts.shape[1] > 1:
        offsets, chance = _sweep_offsets(covariances, counts, diagnostics.noise_span, means)
        rest = means - offsets[:, None] * (counts > 0)[..., None]
        covariances = (covariances + (outer(rest) - outer(means))).astype(np.complex64)
        # A single chain may give power readings, whose means are the signal.
        is_left = (power(rest) > _SIGNIFICANT * chance).any(axis=1) & (means.shape[2] > 1)
        means = rest * is_left[:, None, None]
    if is_carrier is None or not means.any():
        return covariances
    centred, mean_power = _centred(covariances, means), power(means).sum(axis=1)
    variance = np.trace(centred, axis1=2, axis2=3).real.sum(axis=1)
    is_offset = (mean_power > 0) & (variance > _NO_VARIANCE * mean_power)
    is_offset[is_offset] = ~is_carrier(centred[is_offset], counts[is_offset], means[is_offset])
    return np.where(is_offset[:, None, None, None], centred, covariances)


class DcRemover:
    """Estimates each chain's DC offset, and subtracts it from (time, chains) complex64 samples.

    dc: "remove" takes any mean for an offset, "keep" none, and "auto" decides as below.
    is_carrier: as for `remove_dc`. Without it, a mean outside the signal subspace is an offset.
    """

    def __init__(self, codebook: Codebook, dc: str, is_carrier: CarrierTest | None = None) -> None:
        self._codebook, self._dc = codebook, one_of("dc", dc, DC_CHOICES)
        self.is_carrier = is_carrier
        self.offsets = np.zeros(codebook.chains, np.complex64)

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        """The samples less the present offsets; the same object if those are zero."""
        return samples - self.offsets if self.offsets.any() else samples

    def learn_sweep(self, samples: np.ndarray) -> None:
        """Estimate the offsets from a sweep that starts in state 0: the mean that all states share.

        Less than one pass through the codebook changes nothing.
        """
        if self._dc == "keep" or len(samples) < self._codebook.cycle:
            return
        covariances, counts, _, found = frame_moments(samples, self._codebook, len(samples))
        self.offsets[:] = 0
        if found and found.means is not None:
            self.offsets[:] = _sweep_offsets(covariances, counts, found.noise_span, found.means)[0]

    def learn(self, samples: np.ndarray, is_steered: bool = False) -> None:
        """Estimate the offsets from finite samples under fixed beams; a thousand or more is best.

        With "auto", only a digital array's own channels can show them. Other samples, such as
        those that are steered, change nothing.
        """
        book = self._codebook
        if self._dc == "remove":
            self.offsets[:] = _mean(samples)
        elif self._dc == "auto" and book.is_digital and book.chains > 1 and not is_steered:
            mean = _mean(samples)
            self.offsets[:] = mean * self._is_offset(mean, samples)

    def _is_offset(self, mean: np.ndarray, samples: np.ndarray) -> bool:
        some = samples[:: 1 + len(samples) // _TEST_SAMPLES]
        total = np.einsum("tk,tk->", *2 * [some.view(np.float32)]) / len(some)
        if power(mean) < _SIGNAL_RATIO * total / _TEST_SAMPLES:
            return False
        # A modulated carrier arrives from the same direction as its modulation.
        covariance = _kernels.scatter(some - mean, 1) / len(some)
        levels, directions = np.linalg.eigh(covariance)
        floor = max(levels[(len(levels) - 1) // 4], 1e-6 * levels[-1])
        in_noise = mean @ directions[:, levels < _SIGNAL_RATIO * floor].conj()
        if np.linalg.norm(in_noise) < _LEAST_IN_NOISE * np.linalg.norm(mean):
            return False
        if self.is_carrier is None:
            return True
        given = (covariance + outer(mean))[None, None].astype(np.complex64)
        found = Diagnostics.white([""], mean[None, None].astype(complex))
        cleaned = remove_dc(given, np.array([[len(some)]]), found, "auto", self.is_carrier)
        return not np.array_equal(cleaned, given)


def outer(vectors: np.ndarray) -> np.ndarray:
    """v·vᴴ for each vector along the last axis."""
    return vectors[..., :, None] * vectors[..., None, :].conj()


def power(vectors: np.ndarray) -> np.ndarray:
    """‖v‖² for each vector along the last axis."""
    return (vectors.real**2 + vectors.imag**2).sum(axis=-1)


def _mean(samples: np.ndarray) -> np.ndarray:
    """By a matrix product, which is several times faster than `mean(axis=0)`."""
    return np.asarray(np.ones(len(samples), np.complex64) @ samples / np.float32(len(samples)))


def _centred(covariances: np.ndarray, means: np.ndarray) -> np.ndarray:
    return (covariances - outer(means)).astype(covariances.dtype)


def _sweep_offsets(
    covariances: np.ndarray, counts: np.ndarray, noise_span: np.ndarray, means: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The (frames, chains) mean that the states share, or zeros; and the (frames, states) power
    that the means would have by chance.

    It is the weighted least-squares estimate where that explains every state, and otherwise the
    median over the states, which a carrier in a few beams does not move.
    """
    centred, values = _centred(covariances, means), means[0].size
    variance = np.trace(covariances, axis1=2, axis2=3).real - power(means)
    chance = noise_span[:, None] * variance / np.maximum(counts, 1)

    level = np.einsum("fikk->f", centred).real + _NO_VARIANCE * power(means).sum(axis=1) + 1e-300
    loading = _NO_VARIANCE * level[:, None, None, None] * np.eye(means.shape[2]) / values
    independent = np.maximum(counts / noise_span[:, None], 1e-9)
    weights = np.linalg.inv(centred + loading) * independent[..., None, None]
    fitted = np.linalg.solve(weights.sum(axis=1), (weights @ means[..., None]).sum(axis=1))[..., 0]
    rest = means - fitted[:, None]
    fits = np.einsum("fik,fikl,fil->f", rest.conj(), weights, rest).real < _MOST_MISFIT * values

    median = np.median(means.real, axis=1) + 1j * np.median(means.imag, axis=1)
    residual = np.median(power(means - median[:, None]) - 2 * chance, axis=1)
    is_shared = residual < _MOST_RESIDUAL * power(median)
    return np.where(fits[:, None], fitted, median * is_shared[:, None]), chance
