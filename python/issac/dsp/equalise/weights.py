"""Linear combiners: MRC, zero-forcing and MMSE.

Each takes a `Channel` and returns weights w shaped like its response, (bins, inputs,
transmitters). Output t is wₜᴴ·x. All are unbiased: wₜᴴ·hₜ = 1, or wₜ = 0 where hₜ is 0.
"""

from collections.abc import Callable

import numpy as np

from ..channel.model import Channel

Combiner = Callable[[Channel], np.ndarray]

# Of a Gram matrix's diagonal. Single-precision samples resolve no more, and it keeps a missing
# transmitter or two equal responses from making the matrix singular.
_LOADING = 1e-7


def mrc(channel: Channel) -> np.ndarray:
    """Maximum-ratio combining, w ∝ Q⁻¹·h. It nulls what Q holds, and not the other columns of H."""
    return _unbiased(np.linalg.solve(channel.noise, channel.response), channel.response)


def zero_forcing(channel: Channel) -> np.ndarray:
    """W = Q⁻¹·H·(Hᴴ·Q⁻¹·H)⁻¹: no transmitter leaks into another's output, at any cost in noise."""
    return _decorrelated(channel, 0.0)


def mmse(channel: Channel) -> np.ndarray:
    """W ∝ Q⁻¹·H·(Hᴴ·Q⁻¹·H + I)⁻¹, the minimum mean squared error and the highest SINR."""
    return _decorrelated(channel, 1.0)


COMBINERS: dict[str, Combiner] = {"mmse": mmse, "zf": zero_forcing, "mrc": mrc}


def _decorrelated(channel: Channel, regularisation: float) -> np.ndarray:
    response = channel.response
    matched = np.linalg.solve(channel.noise, response)
    if response.shape[-1] > 1:
        gram = response.conj().swapaxes(-1, -2) @ matched
        identity = np.eye(response.shape[-1])
        loading = regularisation + _LOADING * gram.real + (gram == 0)
        matched = matched @ np.linalg.inv(gram + identity * loading)
    return _unbiased(matched, response)


def _unbiased(weights: np.ndarray, response: np.ndarray) -> np.ndarray:
    gains = (response.conj() * weights).sum(axis=-2, keepdims=True)
    return weights / np.where(gains == 0, np.inf, gains)
