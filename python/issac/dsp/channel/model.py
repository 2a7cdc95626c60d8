"""The general channel model: x(f) = H(f)·s(f) + v(f), with Q(f) = E[v·vᴴ]."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Channel:
    """A response for each transmitter, and the covariance of everything else.

    response: H, (bins, inputs, transmitters), for signals of unit power. The inputs are RF chains
        or elements. Bins are in the order of `numpy.fft.fftfreq`; one bin is a flat channel.
    noise: Q, (bins or 1, inputs, inputs): noise, and transmitters that are not in `response`.

    Both may have further leading axes, such as time, which broadcast.
    """

    response: np.ndarray
    noise: np.ndarray

    @property
    def frequencies(self) -> np.ndarray:
        """Of the bins, in cycles a sample."""
        return np.fft.fftfreq(self.response.shape[-3], 1.0)

    def sinr(self, weights: np.ndarray) -> np.ndarray:
        """(bins, transmitters) SINRs of the outputs wᴴ·x, for weights shaped like `response`."""
        powers = np.abs(weights.conj().swapaxes(-1, -2) @ self.response) ** 2
        wanted = np.einsum("...tt->...t", powers)
        leaks = (powers * (1 - np.eye(powers.shape[-1]))).sum(axis=-1)
        noise = (weights.conj() * (self.noise @ weights)).real.sum(axis=-2)
        return wanted / np.maximum(leaks + noise, np.finfo(noise.dtype).tiny)


def effective_snr(sinr: np.ndarray, occupied: np.ndarray | None = None) -> np.ndarray:
    """The flat SINR with the capacity of these (..., bins) SINRs, over the `occupied` bins."""
    shares = np.ones(sinr.shape[-1]) if occupied is None else occupied
    return np.expm1((np.log1p(sinr) * shares).sum(axis=-1) / np.maximum(shares.sum(axis=-1), 1))
