"""A channel of a few delayed paths, fitted to known symbols by least squares.

Model: z(t) = Σₚ aₚ·Σₖ s[k]·g(t − k − τₚ) + v(t) behind the matched filter, with times in symbols
and a raised-cosine pulse g. All blocks share the delays τ and the covariance Q of v. Each has its
own vectors a, which may follow a polynomial of the time where paths have their own Doppler shifts.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy import fft

from ... import _kernels
from ..frontend.noise import with_equal_floor
from ..model.frame import MAX_DELAY
from ..model.pulse import UNSHAPED, nyquist_pulse
from .model import Channel

_MOST_PATHS = 8
_CLOSEST = 0.2  # symbols between two paths; closer ones make the least squares ill-conditioned
_NUDGE = 1 / 32  # symbols, for derivatives
_DELAY_STD, _LONGEST_STEP = 0.2, 0.25  # symbols: the prior and the limit of a Gauss-Newton step
_WEAKEST_PATH = 0.02  # of the noise; leaving out a weaker path costs under 0.1 dB
_OUTLIER = 2  # times the median block's residual
_MOST_STEPS = 4  # of refining, after each new path
_MOST_VALUES = 2**25  # of the regressors, which bounds the memory for very long blocks
_PRECISION = 1e-8  # the least noise over the signal's power that single precision resolves
_RARITY = 4  # nats: noise passes for a path in a few surveys of 100, which costs little


@dataclass(frozen=True)
class BlockSamples:
    """The matched filter's output over blocks, and `margin` symbols on either side of each.

    values: (blocks, symbols × phases, inputs), with `phases` samples a symbol: 1 or 2.
    """

    values: np.ndarray
    phases: int = 1
    margin: int = 0
    rolloff: float = 0.0

    @property
    def length(self) -> int:
        """A block's own symbols."""
        return self.values.shape[1] // self.phases - 2 * self.margin


@dataclass(frozen=True)
class Multipath:
    """delays: (paths,) in symbols.
    gains: (blocks, terms, paths, inputs) coefficients of Legendre polynomials of the time, which
        runs from -1 to 1 over a block.
    noise: (blocks or 1, inputs, inputs).
    """

    delays: np.ndarray
    gains: np.ndarray
    noise: np.ndarray

    def at(self, times: np.ndarray) -> np.ndarray:
        """The (blocks, times, paths, inputs) vectors a."""
        return np.einsum("kt,btpi->bkpi", legvander(times, self.gains.shape[1] - 1), self.gains)

    def snrs(self) -> np.ndarray:
        """(blocks, paths) aᴴ·Q⁻¹·a, for the blocks' mean vectors."""
        vectors = self.gains[:, 0]
        return np.einsum("bpi,bpi->bp", vectors.conj() @ np.linalg.inv(self.noise), vectors).real

    def channel(self, frequencies: np.ndarray, times: np.ndarray) -> Channel:
        """With the leading axes (blocks, times), at these frequencies in cycles a symbol."""
        phasors = np.exp(-2j * np.pi * np.outer(frequencies, self.delays))
        return Channel((phasors @ self.at(times))[..., None], self.noise[:, None, None])


class PathFit:
    """Least squares for the paths' vectors at given delays, over the symbols `first` to `stop`.

    sent: (blocks, symbols) with the samples' margins, carrier included, and 0 where unknown.
    most_terms: of the polynomial. It takes as many as stand out from the noise.
    decided: the blocks in which `sent` is decisions, if it is. Only they give Q, and those with a
        far larger residual, from wrong decisions or a burst of interference, get a Q of their own.
    """

    def __init__(
        self,
        samples: BlockSamples,
        sent: np.ndarray,
        delays: np.ndarray,
        first: int,
        stop: int,
        most_terms: int = 1,
        decided: np.ndarray | None = None,
    ) -> None:
        self._samples, self._sent, self._delays = samples, sent, delays
        self._first, self._symbols = first, stop - first
        self._trusted = slice(None) if decided is None or len(decided) == len(sent) else decided
        phases, margin, pulses = samples.phases, samples.margin, self._pulses(delays)
        observed = samples.values[:, (margin + first) * phases : (margin + stop) * phases]
        most_terms = max(1, min(most_terms, _MOST_VALUES // pulses.size))
        terms = tried = min(2, most_terms)
        while True:
            basis, parts = self._regress(observed, pulses, tried)
            left = self._residual.view(np.float32).reshape(len(self._residual), -1)
            powers = np.einsum("bk,bk->b", left, left)
            is_usual = (powers <= _OUTLIER * np.median(powers)) | (decided is None)
            floor = _PRECISION * np.mean(np.abs(parts) ** 2) / observed.shape[1] + 1e-20
            self._noise, self.freedom, self.nulls = self._covariance(is_usual, floor)
            if tried > 1:
                terms = _terms(parts[self._trusted][is_usual], self._noise * phases, tried)
            if terms < tried or tried == most_terms:
                break
            tried = min(2 * tried + 1, most_terms)
        size, noise = terms * len(delays), self._noise[None]
        gains = basis[:, :size, :size].conj().swapaxes(1, 2) @ parts[:, :size]
        if decided is not None and not is_usual.all():
            noise = np.repeat(noise, len(sent), axis=0)
            noise[decided[~is_usual]] = self._covariance(~is_usual, floor)[0]
            self._residual[~is_usual] = 0
        self.paths = Multipath(delays, gains.reshape(len(sent), terms, len(delays), -1), noise)

    def delay_step(self) -> tuple[np.ndarray, float]:
        """One Gauss-Newton step on the delays, and the share of the noise that it should remove.

        The vectors a are projected out (variable projection), and taken as constant in a block.
        """
        delays, blocks, phases = self._delays, self._trusted, self._samples.phases
        if phases == 1:  # unshaped symbols, or one path, which timing recovery follows
            return np.zeros(len(delays)), 0.0
        slopes = (self._pulses(delays + _NUDGE) - self._pulses(delays - _NUDGE))[blocks]
        slopes /= np.float32(2 * _NUDGE)
        inside = self._basis @ (self._rows.conj() @ slopes.swapaxes(1, 2))
        gram = slopes.conj() @ slopes.swapaxes(1, 2) - inside.conj().swapaxes(1, 2) @ inside
        vectors = self.paths.gains[blocks, 0]
        matched = vectors.conj() @ np.linalg.inv(self._noise) * (2 / phases)
        information = (gram * (matched @ vectors.swapaxes(1, 2))).real.sum(axis=0)
        pull = ((slopes.conj() @ self._residual) * matched).real.sum(axis=(0, 2))
        step = np.linalg.solve(information + np.eye(len(delays)) / _DELAY_STD**2, pull)
        step /= max(1, np.abs(step).max() / _LONGEST_STEP)
        step *= bool(np.diff(np.sort(delays + step)).min(initial=1) > _CLOSEST)
        return step, float(step @ information @ step) / (2 * len(vectors) * self._symbols)

    def next_delay(self) -> tuple[float, bool]:
        """The delay at which another path explains most of the residual, to half a symbol, and
        whether that is more than noise would (a GLRT). All blocks must be trusted."""
        phases, (blocks, rows, inputs) = self._samples.phases, self._residual.shape
        wide = self._pulses(np.array([MAX_DELAY]), 2 * MAX_DELAY)
        size = fft.next_fast_len(wide.shape[2])
        white = self._residual @ np.linalg.inv(np.linalg.cholesky(self._noise)).T
        orthonormal = self._basis.conj() @ self._rows
        both = np.hstack([white.swapaxes(1, 2), orthonormal]).astype(np.complex64)
        sums = fft.ifft(fft.fft(wide, size) * fft.fft(both, size).conj())
        powers = np.abs(sums[..., : 2 * MAX_DELAY * phases + 1]) ** 2
        running = np.cumsum(np.pad(np.abs(wide[:, 0]) ** 2, ((0, 0), (1, 0))), axis=1, dtype=float)
        # Only the part of a candidate's pulses that the present paths leave can explain more.
        energies = running[:, rows:] - running[:, :-rows]
        energies = np.maximum(energies - powers[:, inputs:].sum(axis=1), 0.02 * energies + 1e-3)
        # By chance, each block and input adds about 1.
        evidence = (powers[:, :inputs].sum(axis=1) / energies).sum(axis=0) / phases
        delays = MAX_DELAY - np.arange(len(evidence)) / phases
        evidence[np.abs(delays[:, None] - self._delays).min(axis=1) < _CLOSEST] = 0
        best, chance = int(evidence.argmax()), max(np.median(evidence), 0.8 * blocks * inputs)
        useful = _WEAKEST_PATH * blocks * self._symbols
        least = chance + max(_RARITY + np.sqrt(2 * chance * _RARITY), useful)
        return float(delays[best]), bool(evidence[best] > least)

    def _regress(
        self, observed: np.ndarray, pulses: np.ndarray, terms: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each block's triangular matrix that makes the regressors orthonormal, term after term,
        and its coefficients on those. It keeps the trusted blocks' residual."""
        times = self._first + np.arange(observed.shape[1]) / self._samples.phases
        polynomials = legvander(2 * times / self._samples.length - 1, terms - 1).astype(np.float32)
        rows = (polynomials.T[:, None] * pulses[:, None]).reshape(len(pulses), -1, len(times))
        conjugates, these = rows.conj(), self._trusted
        gram = (conjugates @ rows.swapaxes(1, 2)).astype(complex)
        gram += np.eye(gram.shape[1]) * (1e-6 * gram[:, :1, :1].real + 1e-9)  # its rounding error
        basis = np.linalg.inv(np.linalg.cholesky(gram))
        parts = basis @ (conjugates @ observed)
        self._rows, self._basis = rows[these], basis[these]
        gains = (self._basis.conj().swapaxes(1, 2) @ parts[these]).astype(np.complex64)
        fitted = self._rows.swapaxes(1, 2) @ gains
        self._residual = np.subtract(observed[these], fitted, out=fitted)
        return basis, parts

    def _pulses(self, delays: np.ndarray, more: int = 0) -> np.ndarray:
        """(blocks, paths, rows): the symbols sent, as they arrive at each delay."""
        samples, (blocks, width) = self._samples, self._sent.shape
        pulse = nyquist_pulse(samples.rolloff) if samples.phases > 1 else UNSHAPED
        starts = np.arange(blocks)[:, None] * width + samples.margin + self._first - delays
        rows = (self._symbols + more) * samples.phases
        read = pulse.read(self._sent.reshape(-1, 1), starts, 1 / samples.phases, rows)
        return read.reshape(blocks, len(delays), rows)

    def _covariance(self, blocks: np.ndarray, floor: float) -> tuple[np.ndarray, int, int]:
        """Q of these trusted blocks, its independent samples, and its strong directions."""
        residual = self._residual if blocks.all() else self._residual[blocks]
        freedom = len(residual) * max(self._symbols - self._rows.shape[1], 1)
        noise = _kernels.scatter(residual.reshape(-1, residual.shape[2]), 1)
        noise = noise / (freedom * self._samples.phases) + floor * np.eye(len(noise))
        noise, nulls = with_equal_floor(noise, freedom)
        return noise, freedom, nulls


def find_delays(samples: BlockSamples, sent: np.ndarray, symbols: int) -> np.ndarray:
    """The paths' delays, strongest first, by orthogonal least squares with refinement.

    It starts from the delay 0, and fits the first so many `symbols` of each block. `sent` is as
    for `PathFit`, with margins of over `MAX_DELAY`.
    """
    fit = PathFit(samples, sent, np.zeros(1), 0, symbols)
    while True:
        for _ in range(_MOST_STEPS):
            step, promise = fit.delay_step()
            if promise < _WEAKEST_PATH / 4:
                break
            fit = PathFit(samples, sent, fit.paths.delays + step, 0, symbols)
        delay, is_path = fit.next_delay()
        if not is_path or len(fit.paths.delays) == _MOST_PATHS:
            break
        fit = PathFit(samples, sent, np.append(fit.paths.delays, delay), 0, symbols)
    snrs = fit.paths.snrs().mean(axis=0) - samples.values.shape[2] / symbols
    return fit.paths.delays[np.argsort(-snrs)[: max(1, np.count_nonzero(snrs > _WEAKEST_PATH))]]


def _terms(parts: np.ndarray, noise: np.ndarray, tried: int) -> int:
    """Up to the last term whose orthonormal coefficients clearly hold over twice the noise."""
    energies = (parts.conj() * (parts @ np.linalg.inv(noise).T)).real.reshape(len(parts), tried, -1)
    is_shown = energies.mean(axis=(0, 2)) > 2 + 5 / np.sqrt(energies[:, 0].size)
    return 1 + int(np.flatnonzero(is_shown).max(initial=0))
