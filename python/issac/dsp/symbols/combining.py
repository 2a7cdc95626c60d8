"""Combining a window's fingers, with the noise learnt from what known symbols leave of them."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import legvander

from ... import _kernels
from .window import Window, scatter

_MOST_TERMS = 10  # of the polynomial that a channel follows within a block


@dataclass(frozen=True)
class Combiner:
    """Symbol k of block b is Σₘ mix[b, k, m] · weights[b, m]ᴴ·z.

    weights: (blocks, terms, fingers × dimensions).
    channels: (blocks, fingers × dimensions), at each block's start.
    """

    weights: np.ndarray
    mix: np.ndarray
    channels: np.ndarray

    def __call__(self, fingers: np.ndarray, part: slice = slice(None)) -> np.ndarray:
        """(blocks, symbols), from the first so many symbols, and a `part` of z alone."""
        blocks, length, size = fingers.shape
        weights, rows = np.zeros_like(self.weights), fingers.reshape(-1, size)
        weights[..., part] = self.weights[..., part]
        terms = np.empty((weights.shape[1], blocks, length), np.complex64)
        for index, term in enumerate(terms):
            _kernels.combine(rows, weights[:, index], length, 0, term.ravel())
            term *= self.mix[:, :length, index]
        return terms[0] if len(terms) == 1 else terms.sum(axis=0)

    def of(self, blocks: slice | np.ndarray) -> "Combiner":
        return Combiner(self.weights[blocks], self.mix[blocks], self.channels[blocks])


class Regression:
    """Each block's channel from (blocks, symbols) known ones, and the noise that all share.

    terms: how many Legendre polynomials of the time the channel is made of.
    """

    def __init__(self, fingers: np.ndarray, known: np.ndarray, terms: int = 1) -> None:
        fingers = fingers[:, : known.shape[1]]
        known = np.broadcast_to(known, fingers.shape[:2])
        self.shapes = legvander(np.linspace(-1, 1, known.shape[1]), terms - 1).astype(np.float32)
        regressors = known[:, None].conj() * self.shapes.T
        products = (self.shapes[:, :, None] * self.shapes[:, None]).reshape(known.shape[1], -1)
        gram = ((known.real**2 + known.imag**2) @ products).reshape(-1, terms, terms)
        self._basis = np.linalg.inv(np.linalg.cholesky(gram + 1e-9 * np.eye(terms)))
        #: (blocks, terms, fingers × dimensions), on orthonormal regressors.
        self.parts = self._basis @ (regressors @ fingers).astype(complex)
        self.energy = gram[:, 0, 0].astype(float) + 1e-9
        self.total, self._symbols = scatter(fingers), known.size

    def channels(self, terms: int = 1) -> np.ndarray:
        """(blocks, terms, fingers × dimensions) coefficients of the first so many polynomials."""
        return self._basis[:, :terms, :terms].swapaxes(1, 2) @ self.parts[:, :terms]

    def residual(self, terms: int = 1) -> tuple[np.ndarray, int]:
        """Σ v·vᴴ, and how many samples' worth that is."""
        parts = self.parts[:, :terms].reshape(-1, len(self.total))
        # Single precision has rounded the total by about this much.
        floor = 1e-6 * self.total.trace().real / len(self.total) + 1e-20
        left = self.total - parts.T @ parts.conj() + floor * np.eye(len(self.total))
        return left, max(1, self._symbols - len(parts))


def noise_whitener(
    residual: np.ndarray, freedom: int, decorrelator: np.ndarray
) -> tuple[np.ndarray, int]:
    """Q^-½ for noise that is white but for some strong directions, and how many those are.

    Eigenvalues that white noise could have spread this far (Marchenko and Pastur) are made equal,
    so that few samples cost nothing where there is nothing to null.
    """
    powers, directions = np.linalg.eigh(decorrelator @ residual @ decorrelator)
    powers, size = np.maximum(powers, 1e-7 * powers[-1]), len(powers)
    # For each number of quiet directions: their level, and the most that white noise would show.
    counts = np.arange(max(1, size - freedom + 1), size + 1)
    left = freedom - (size - counts)
    levels = np.cumsum(powers)[counts - 1] / (counts * left)
    is_white = powers[counts - 1] <= levels * (np.sqrt(left) + np.sqrt(counts) + 0.5) ** 2
    most = levels * (np.sqrt(left + 1) + np.sqrt(counts + 1) + 0.5) ** 2
    stands_out = powers[counts[:-1]] > (most * np.exp(4 / np.sqrt(counts * left)))[:-1]
    choice = min([*np.flatnonzero(stands_out), np.flatnonzero(is_white).max(initial=0)])
    quiet = int(counts[choice])
    powers = np.concatenate([np.full(quiet, levels[choice]), powers[quiet:] / freedom])
    return (directions / np.sqrt(powers)).conj().T @ decorrelator, size - quiet


def from_pilots(
    window: Window, fingers: np.ndarray, delays: np.ndarray, semi_blind: bool
) -> tuple[Combiner, np.ndarray]:
    """The combiner, and the error to expect of each block's symbols."""
    pilots, count = window.pilots, len(window.pilots)
    fit = Regression(fingers, pilots[None])
    residual, freedom = fit.residual()
    # Few pilots can train only the first fingers, which are the best.
    delays = delays[: max(1, freedom // (2 * window.dimensions))]
    size = len(delays) * window.dimensions
    whitener, nulls = noise_whitener(residual[:size, :size], freedom, window.decorrelator(delays))
    colouring = np.pad(np.linalg.inv(whitener).T, ((0, 0), (0, len(residual) - size)))
    whitener = np.pad(whitener, ((0, 0), (0, len(residual) - size)))
    white = fit.channels()[:, 0] @ whitener.T
    noisy = np.full(len(white), size)
    if semi_blind and size > 1:
        blind = _kernels.block_gains(fingers, pilots, whitener, True, None)[0]
        # The strongest direction is another transmitter's if the pilots disagree with it.
        lost = count * (_power(white) - _power(blind))
        agrees = lost < (size + 5 * np.sqrt(size) + 5) * _inflation(freedom, nulls)
        agrees &= _power(blind) > _power(white) / 2 - size / count
        white, noisy = np.where(agrees[:, None], blind, white), np.where(agrees, 1, size)
    power = _power(white) + 1e-20
    # The estimate's own noise inflates its power, which would shrink the symbols.
    signal = np.maximum(power - (noisy - 1) / count, power / 4)
    weights = (white @ whitener.conj() / signal[:, None]).astype(np.complex64)
    mix = np.ones((1, fingers.shape[1], 1), np.float32)
    combiner = Combiner(weights[:, None], mix, white @ colouring)

    # Under fading, what other paths leave in one block is not what they leave in all.
    shared = power / signal**2
    own = _power(combiner(fingers[:, :count]) * (signal / power)[:, None] - pilots) / (count - 1)
    own *= (power / signal) ** 2
    differs = np.abs(np.log(own / shared + 1e-20)) > 3 / np.sqrt(count - 1)
    error = np.where(differs & ((own > shared) | (count >= 16)), own, shared)
    return combiner, error * _inflation(freedom, nulls) * (1 + 1 / count)


def from_decisions(
    fingers: np.ndarray,
    known: np.ndarray,
    phasors: np.ndarray,
    decorrelator: np.ndarray,
    most: int = _MOST_TERMS,
) -> Combiner:
    """Paths with their own Doppler shifts bend the channel, so it takes the terms that it shows."""
    blocks, length, size = fingers.shape
    turned, most = known * phasors, int(np.clip(length // 24, 1, most))
    tried = min(2, most)
    while True:
        fit = Regression(fingers, turned, tried)
        whitener, _ = noise_whitener(*fit.residual(tried), decorrelator)
        shown = _power(fit.parts @ whitener.T).mean(axis=0) / size
        terms = 1 + int(np.flatnonzero(shown > 2 + 5 / np.sqrt(blocks * size)).max(initial=0))
        if terms < tried or tried == most:
            break
        tried = min(2 * tried + 1, most)

    channels, shapes = fit.channels(terms), fit.shapes[:, :terms]
    white = channels @ whitener.T
    if terms == 1:
        mix = (1 / (_power(white) + 1e-20))[:, None].astype(np.float32)
    else:
        inner = (white.conj() @ white.swapaxes(1, 2)).real.astype(np.float32)
        mix = shapes / (((shapes @ inner) * shapes).sum(axis=2, keepdims=True) + 1e-20)
    weights = (white @ whitener.conj()).astype(np.complex64)
    return Combiner(weights, mix * phasors.conj()[..., None], shapes[0] @ channels * phasors[:, :1])


def _power(vectors: np.ndarray) -> np.ndarray:
    return (vectors.real**2 + vectors.imag**2).sum(axis=-1)


def _inflation(freedom: int, nulls: int) -> float:
    """Nulls fit the samples that they were learnt from better than they fit others."""
    return (freedom / max(freedom - nulls, 1)) ** 2
