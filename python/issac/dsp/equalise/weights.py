"""Linear combiners: MRC, zero-forcing and MMSE.

Each takes a `Channel` and returns weights w shaped like its response, (bins, inputs,
transmitters). Output t is wₜᴴ·x. All are unbiased: wₜᴴ·hₜ = 1, or wₜ = 0 where hₜ is 0.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...steps import UserFunction, chosen
from ..channel.model import Channel

Combiner = Callable[[Channel], np.ndarray]

# Of a Gram matrix's diagonal. Single-precision samples resolve no more, and it keeps a missing
# transmitter or two equal responses from making the matrix singular.
_LOADING = 1e-7


def mrc(channel: Channel) -> np.ndarray:
    """Maximum-ratio combining, w ∝ Q⁻¹·h. It nulls what Q holds, and not the other columns of H."""
    return _unbiased(_matched(channel), channel.response)


def zero_forcing(channel: Channel) -> np.ndarray:
    """W = Q⁻¹·H·(Hᴴ·Q⁻¹·H)⁻¹: no transmitter leaks into another's output, at any cost in noise."""
    return _decorrelated(channel, 0.0)


def mmse(channel: Channel) -> np.ndarray:
    """W ∝ Q⁻¹·H·(Hᴴ·Q⁻¹·H + I)⁻¹, the minimum mean squared error and the highest SINR."""
    return _decorrelated(channel, 1.0)


COMBINERS: dict[str, Combiner] = {"mmse": mmse, "zf": zero_forcing, "mrc": mrc}


def combiner(choice: str | Combiner) -> Combiner:
    """One of `COMBINERS`, or a user's function or `FILE.py:function` with its result checked."""
    method = chosen(choice, COMBINERS, "combiner")
    return partial(_one_channel_at_a_time, method) if isinstance(method, UserFunction) else method


def _one_channel_at_a_time(function: UserFunction, channel: Channel) -> np.ndarray:
    """A user's function never sees leading axes, and Q has as many bins as H."""
    *leading, bins, inputs, transmitters = channel.response.shape
    noise = np.broadcast_to(channel.noise, (*leading, bins, inputs, inputs))
    weights = np.empty_like(channel.response)
    for index in np.ndindex(*leading):
        weights[index] = function.shaped(
            (bins, inputs, transmitters),
            "(bins, inputs, transmitters)",
            Channel(channel.response[index].copy(), noise[index].copy()),
        )
    return weights


def _matched(channel: Channel) -> np.ndarray:
    """Q⁻¹·H."""
    response, noise = channel.response, channel.noise
    if noise.size > noise.shape[-1] ** 2:
        return np.linalg.solve(noise, response)
    if np.count_nonzero(noise) == noise.shape[-1]:  # independent noise, of however many inputs
        return response / noise.diagonal(0, -2, -1).real.reshape(-1, 1).astype(response.real.dtype)
    # One Q for all bins: a single matrix product is many times quicker than a solve for each.
    inverse = np.linalg.inv(noise.reshape(noise.shape[-2:])).astype(response.dtype)
    return np.tensordot(response, inverse, (-2, 1)).swapaxes(-1, -2)


def _decorrelated(channel: Channel, regularisation: float) -> np.ndarray:
    response = channel.response
    matched = _matched(channel)
    if response.shape[-1] > 1:
        gram = response.conj().swapaxes(-1, -2) @ matched
        identity = np.eye(response.shape[-1])
        loading = regularisation + _LOADING * gram.real + (gram == 0)
        matched = matched @ np.linalg.inv(gram + identity * loading)
    return _unbiased(matched, response)


def _unbiased(weights: np.ndarray, response: np.ndarray) -> np.ndarray:
    gains = (response.conj() * weights).sum(axis=-2, keepdims=True)
    return weights / np.where(gains == 0, np.inf, gains)
