"""Where the signals lie among channels of unknown geometry, gain and noise."""

import numpy as np

from ..frontend.noise import noise_edge, noise_powers
from ..symbols.window import scatter
from .ambiguity import redundancy

_MOST_DIMENSIONS = 8
_ALL_KEPT = 4  # channels that are not worth reducing


class Subspace:
    """Of (time, channel) samples. DC is left out, since every radio adds some."""

    def __init__(self, samples: np.ndarray) -> None:
        self._samples = samples
        some = samples[:: max(1, min(samples.size // 2**20, len(samples) // 4096))]
        self._mean, self._count = some.mean(axis=0), len(some)
        self.covariance = scatter(some - self._mean) / len(some)
        powers = self.covariance.diagonal().real
        self._live = np.flatnonzero(powers > 1e-8 * powers.max())
        #: Of the strongest direction, once the samples have been `reduced`.
        self.snr = np.nan
        self._shape = self.covariance - np.diag(powers)

    @property
    def has_signal(self) -> bool:
        """Whether the channels correlate, as no noise of their own would make them."""
        if len(self._live) < 2:
            return bool(len(self._live))
        live = self.covariance[np.ix_(self._live, self._live)]
        scales = live.diagonal().real ** -0.5
        top = np.linalg.eigvalsh(live * np.outer(scales, scales))[-1]

        def edge(samples: float) -> float:
            return float(noise_edge(len(live), np.array(samples / 2)))

        if not edge(self._count) < top < 1.9:
            return bool(top >= 1.9 and self._count > 8 * len(live))
        independent = len(self._samples) / redundancy(self._samples[:4096, self._live[:4]].T)
        return bool(top > edge(min(self._count, independent)))

    def is_like(self, other: "Subspace") -> bool:
        """Whether the channels correlate in the same way, at whatever power."""
        sizes = np.linalg.norm(self._shape) * np.linalg.norm(other._shape)
        scatter_of_both = sum(
            np.trace(side.covariance).real ** 2
            / side._count
            / (np.linalg.norm(side._shape) ** 2 + 1e-300)
            for side in (self, other)
        )
        return bool(np.vdot(self._shape, other._shape).real >= (0.995 - scatter_of_both) * sizes)

    def reduced(self, samples: np.ndarray, least: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """(dimensions, time) with white noise and about unit power, strongest first, and the
        (dimensions, channels) matrix that makes them."""
        live = self.covariance[np.ix_(self._live, self._live)]
        noises = noise_powers(live[None], np.array([self._count]))
        scales = np.ones(len(live)) if noises is None else noises**-0.5
        powers, directions = np.linalg.eigh(live * np.outer(scales, scales))
        kept, floor = len(powers), np.median(powers[: max(1, len(powers) - _ALL_KEPT)])
        self.snr = powers[-1] / floor - 1 if kept > 1 and floor > 0 else np.nan
        if kept > max(_ALL_KEPT, least):
            edge = floor * noise_edge(kept, np.array(self._count / 2))
            kept = int(
                np.clip(np.count_nonzero(powers > edge), least, max(least, _MOST_DIMENSIONS))
            )
        reduction = np.zeros((kept, samples.shape[1]), complex)
        reduction[:, self._live] = directions[:, : -kept - 1 : -1].conj().T * scales
        reduction /= np.sqrt(powers[-kept:].mean())
        return reduction.astype(np.complex64) @ (samples - self._mean).T, reduction


def whitening(signals: np.ndarray) -> np.ndarray:
    """The matrix that gives (signals, time) unit covariance, with the strongest direction last."""
    powers, directions = np.linalg.eigh(scatter(signals.T) / signals.shape[1])
    scales = np.maximum(powers, 1e-6 * powers[-1] + 1e-30) ** -0.5
    return (directions * scales).conj().T.astype(np.complex64)
