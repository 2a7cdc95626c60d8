"""What a sweep's RF chains do to its signals: each has a gain, and a carrier offset turns them."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ... import _kernels
from .likelihood import LikelihoodFit
from .noise import DEAD, Whitened
from .reconstruction import SignalReconstructor

_STARTS = 3


@dataclass(frozen=True)
class Chains:
    """gains: of each chain's signal, once its noise is like the others'.
    step: the carrier's radians from one state to the next.
    """

    gains: np.ndarray
    step: float = 0.0

    def moved(self, change: np.ndarray) -> "Chains":
        """By the step's change, then each chain's radians, then each chain's share of its size."""
        turns, growths = change[1:].reshape(2, -1)
        sizes = np.abs(self.gains) * np.clip(1 + growths, 0.1, 3)
        if growths.any():  # the paths' gains are to hold the level
            sizes /= np.median(sizes[sizes > 0.3 * sizes.max()])
        phases = np.exp(1j * (np.angle(self.gains) + turns))
        return Chains(np.maximum(sizes, 1e-3) * phases, self.step + change[0])


class Sweep(Protocol):
    """One frame, as it looks through chains of any gains."""

    counts: np.ndarray
    observations: float  # of independent values in the frame
    noise: Whitened
    has_step: bool

    def white(self, chains: Chains) -> np.ndarray:
        """The covariances that `trial` fits, in white noise."""

    def trial(self, chains: Chains) -> _kernels.Trial:
        """The steps of a fit of paths."""

    def moves(self, chains: Chains, model: _kernels.PathModel) -> np.ndarray:
        """The signals' slopes by the step, and by each gain's logarithm:
        (1 + chains, states, channels, sources)."""

    def starts(self) -> list[Chains]:
        """The likeliest phases for the strongest path alone, best first."""

    def nominal(self, chains: Chains, model: _kernels.PathModel) -> np.ndarray:
        """The covariances that ideal chains would have given, for methods that know no others."""


def _unit(values: np.ndarray) -> np.ndarray:
    return np.exp(1j * np.angle(values))


def _around(likelihood: LikelihoodFit, centre: np.ndarray, chains: int) -> np.ndarray:
    """(dimensions, points) as far around a coordinate as wrong phases can move its peak."""
    sky = likelihood.array.sky
    if sky:
        steps = np.stack(np.meshgrid(*2 * [np.arange(-2, 2.1, 0.2)])).reshape(2, -1)
        return centre + steps * np.reshape(sky.beamwidths, (2, 1))
    width = np.clip(chains, 2, 16)
    points = centre + np.arange(-width, width, 0.1)[None] * likelihood.array.beamwidth
    return likelihood.array.wrapped(points)


def _unlike(candidates: list[Chains]) -> list[Chains]:
    kept: list[Chains] = []
    for new in candidates:
        if len(kept) < _STARTS and all(
            abs(np.vdot(old.gains, new.gains)) < 0.85 * np.vdot(new.gains, new.gains).real
            or np.cos(new.step - old.step) < 0.7
            for old in kept
        ):
            kept.append(new)
    return kept


def without_gains(
    covariances: np.ndarray, counts: np.ndarray, gains: np.ndarray, model: _kernels.PathModel
) -> np.ndarray:
    """Had the channels' signals not been multiplied by these gains. The noise stays white."""
    if not model.paths or (gains == 1).all():
        return covariances
    size = len(gains)
    is_alive = np.abs(gains) ** 2 > DEAD * np.median(np.abs(gains) ** 2)
    level = np.einsum("i,ikk->", counts, covariances).real / (counts.sum() * size)
    noise = level * model.noise * np.eye(size)
    # The model stands in for a dead channel, to which it has given a trace of gain.
    signals = model.signals.reshape(len(counts), size, -1)
    modelled = level * signals @ signals.conj().swapaxes(1, 2)
    known = np.where(np.outer(is_alive, is_alive), covariances - noise, modelled)
    return known / np.outer(gains, gains.conj()) + noise


class ChangingSweep:
    """For symbols that change: only the chains' gains show, within each state."""

    has_step = False

    def __init__(self, likelihood: LikelihoodFit, covariances: np.ndarray, counts: np.ndarray):
        self._likelihood, self.counts = likelihood, counts
        self.noise = Whitened.of(covariances, counts, likelihood.has_separate_noise)
        shapes = likelihood.white(likelihood.noise_shape)
        ranks = np.linalg.matrix_rank(shapes, 1e-4 * np.abs(shapes).max(), hermitian=True)
        self.observations = float(counts @ ranks)

    def _turned_back(self, chains: Chains) -> np.ndarray:
        """Beams that overlap share noise, which the chains turn along with the signal."""
        turns = _unit(chains.gains)
        return self.noise.covariances * np.outer(turns.conj(), turns)

    def white(self, chains: Chains) -> np.ndarray:
        return self._likelihood.white(self._turned_back(chains))

    def trial(self, chains: Chains) -> _kernels.Trial:
        sizes = np.abs(chains.gains)
        gains = None if np.allclose(sizes, 1) else sizes
        return self._likelihood.trial(self._turned_back(chains), self.counts, gains)

    def moves(self, chains: Chains, model: _kernels.PathModel) -> np.ndarray:
        size = len(chains.gains)
        signals = model.signals.reshape(len(self.counts), size, -1)
        own = np.eye(size + 1, size, -1)[:, None, :, None]
        if self._likelihood.has_separate_noise:
            return own * signals
        whiteners = self._likelihood.whiteners
        return whiteners @ (own * (np.linalg.pinv(whiteners, 1e-6, hermitian=True) @ signals))

    def nominal(self, chains: Chains, model: _kernels.PathModel) -> np.ndarray:
        return without_gains(self._turned_back(chains), self.counts, np.abs(chains.gains), model)

    def starts(self) -> list[Chains]:
        likelihood, counts = self._likelihood, self.counts
        covariances = self.noise.covariances
        states, chains, _ = covariances.shape
        powers = np.einsum("ikk->ik", covariances).real
        blind = likelihood.trial(powers[..., None] * np.eye(chains), counts)
        points = _around(likelihood, blind.fit(1).model.coordinates, chains)
        beams = blind.beams(points).reshape(states, chains, -1)

        white = likelihood.white(covariances)
        noise = np.median(np.linalg.eigvalsh(white)[counts > 0, : max(1, chains // 2)].mean(axis=1))
        noise = max(noise, 1e-3 * np.einsum("ikk->", white).real / powers.size)
        norms = (np.abs(beams) ** 2).sum(axis=1)
        excess = np.maximum(np.einsum("ikk->i", white).real / noise - chains, 1e-3)
        snr = (counts * excess) @ norms / (counts @ norms**2 + 1e-300)
        weights = counts[:, None] * snr / (1 + snr * norms) / noise
        beams = likelihood.whiteners @ beams
        forms = np.einsum("ikg,ikl,ilg->gkl", beams.conj() * weights[:, None], covariances, beams)
        found = _unit(np.linalg.eigh(forms * (1 - np.eye(chains)))[1][..., -1])
        gains = np.einsum("gk,gkl,gl->g", found.conj(), forms, found).real
        gains -= counts @ np.log1p(snr * norms)
        return _unlike(
            [Chains(found[point] * self.noise.alive) for point in np.argsort(-gains)[:40]]
        )


class HeldSweep:
    """For held symbols, of whose rebuilt snapshots there is one covariance. A carrier offset turns
    each state against the last."""

    has_step = True

    def __init__(
        self,
        likelihood: LikelihoodFit,
        rebuilt: SignalReconstructor,
        covariances: np.ndarray,
        counts: np.ndarray,
    ) -> None:
        self._likelihood, self.counts = likelihood, counts
        self._beams, self._covariance = rebuilt.beams, covariances[0]
        states, _, elements = self._beams.shape
        in_states = self._beams @ covariances @ self._beams.conj().swapaxes(1, 2)
        self.noise = Whitened.of(in_states, counts.repeat(states), rebuilt.has_separate_noise)
        self.observations = float(counts[0] * elements)

        duals = rebuilt.duals.T
        self._whitener = np.eye(elements) if rebuilt.whitener is None else rebuilt.whitener
        if not self.noise.is_as_given:
            norms = (np.abs(self._beams) ** 2).sum(axis=2)
            shape = (duals * (norms / self.noise.scales**2).ravel()) @ duals.conj().T
            powers, directions = np.linalg.eigh(shape)
            self._whitener = (directions / np.sqrt(powers)) @ directions.conj().T
            added = np.tile(self.noise.added, states)
            covariances = covariances + (duals * added) @ duals.conj().T
        self._white = self._whitener @ covariances @ self._whitener
        self._duals = self._whitener @ duals

    def _factors(self, chains: Chains) -> np.ndarray:
        turns = np.exp(1j * chains.step * np.arange(len(self._beams)))
        return np.outer(turns, chains.gains / self.noise.scales)

    def _mixing(self, chains: Chains) -> np.ndarray:
        """From the elements' signals to the whitened snapshots."""
        readings = self._beams * self._factors(chains)[..., None]
        return self._duals @ readings.reshape(-1, readings.shape[2])

    def _at_elements(self, model: _kernels.PathModel) -> np.ndarray:
        return self._likelihood.manifold.steering(model.coordinates.T.ravel()) @ model.gains

    def white(self, chains: Chains) -> np.ndarray:
        return self._white

    def trial(self, chains: Chains) -> _kernels.Trial:
        if self.noise.is_as_given and not chains.step and (chains.gains == 1).all():
            return self._likelihood.trial(self._covariance[None], self.counts)
        weights = self._mixing(chains).conj().T
        size = len(weights)
        fitter = _kernels.PathFitter(self._likelihood.manifold, weights, [size], size, None, 0.0)
        return _kernels.Trial(fitter, self._white, self.counts, None)

    def moves(self, chains: Chains, model: _kernels.PathModel) -> np.ndarray:
        readings = self._beams @ self._at_elements(model) * self._factors(chains)[..., None]
        states, size, sources = readings.shape
        own = np.eye(size + 1, size, -1)[:, None] + np.zeros((states, 1))
        own[0] = np.arange(states)[:, None]
        return (self._duals @ (own[..., None] * readings).reshape(size + 1, -1, sources))[:, None]

    def nominal(self, chains: Chains, model: _kernels.PathModel) -> np.ndarray:
        if not model.paths:
            return self._white
        white, size = self._white[0], len(self._whitener)
        signals, noise = self._at_elements(model), model.noise * np.eye(size)
        rest = white * size / white.trace().real - model.signals @ model.signals.conj().T - noise
        inverse = np.linalg.pinv(self._mixing(chains), np.sqrt(DEAD))
        return (signals @ signals.conj().T + inverse @ rest @ inverse.conj().T + noise)[None]

    def starts(self) -> list[Chains]:
        beams, strongest = self._beams, _kernels.signal_subspaces(self._covariance[None], 1)
        readings = beams @ strongest[0, :, 0] * self.noise.scales
        rows = (np.abs(readings)[..., None] * beams).reshape(-1, beams.shape[2])
        blind = rows.conj().T @ rows
        blind += 0.01 * blind.trace() * np.eye(len(blind)) / len(blind)
        centre = self._likelihood.trial(blind[None], self.counts).fit(1).model.coordinates
        points = _around(self._likelihood, centre, beams.shape[1])
        steering = self._likelihood.manifold.steering(points.T.ravel())
        expected = np.moveaxis(beams @ steering, 2, 0) * self.noise.alive
        match, (turned, *_) = self._aligned(readings, expected, False)
        best, free = self._aligned(readings, expected, True)
        if beams.shape[1] == 1:
            return [turned]
        return [turned, *free] if match > 0.97 * best else [*free, turned]

    def _aligned(
        self, readings: np.ndarray, expected: np.ndarray, is_free: bool
    ) -> tuple[float, list[Chains]]:
        """How well the readings can match one of the (states, chains) expectations, and the best
        few ways.

        is_free: the chains have their own phases, beside the carrier's.
        """
        products = readings * expected.conj()
        states, size = len(readings), 16 * len(readings)
        spectra = np.fft.fft(products, size, axis=1)
        heights = np.abs(spectra).sum(axis=2) if is_free else np.abs(spectra.sum(axis=2))
        rows, best = np.arange(len(heights)), heights.argmax(axis=1)
        left, top, right = (heights[rows, (best + side) % size] for side in (-1, 0, 1))
        steps = 2 * np.pi / size * (best + (right - left) / (4 * top - 2 * (left + right) + 1e-300))
        sums = (products * np.exp(-1j * np.outer(steps, np.arange(states)))[..., None]).sum(axis=1)
        gains = self.noise.alive * (_unit(sums) if is_free else np.ones_like(sums))
        matches = top / (np.linalg.norm(expected.reshape(len(rows), -1), axis=1) + 1e-300)
        ways = [Chains(gains[row], steps[row]) for row in np.argsort(-matches)[:40]]
        return matches.max(), _unlike(ways)
