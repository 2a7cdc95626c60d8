"""What a sweep's RF chains do to its signals: each has a gain, and a carrier offset turns them."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .... import _kernels
from ...frontend.noise import DEAD, EqualNoise
from ..likelihood import LikelihoodFit
from ..reconstruction import SignalReconstructor
from .phase_search import Start, searched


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
    noise: EqualNoise
    has_step: bool

    def white(self, chains: Chains) -> np.ndarray:
        """The covariances that `fitter` fits, in white noise."""

    def fitter(self, chains: Chains) -> _kernels.FrameFitter:
        """The steps of a fit of paths."""

    def moves(self, chains: Chains, model: _kernels.PathModel) -> np.ndarray:
        """The signals' slopes by the step, and by each gain's logarithm:
        (1 + chains, states, channels, sources)."""

    def mimicked(self, points: np.ndarray) -> list[int]:
        """The chains for whose noise, or silence, paths at these coordinates may stand."""

    def starts(self, points: np.ndarray) -> list[Start]:
        """Ideal chains, and then likely phases, for paths within these `windows`."""

    def nominal(self, chains: Chains, model: _kernels.PathModel) -> np.ndarray:
        """The covariances that ideal chains would have given, for methods that know no others."""


def _unit(values: np.ndarray) -> np.ndarray:
    return np.exp(1j * np.angle(values))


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
    """For symbols that change: only the chains' gains show, within each state.

    is_even: the chains' noise is known to be alike.
    """

    has_step = False

    def __init__(
        self,
        likelihood: LikelihoodFit,
        covariances: np.ndarray,
        counts: np.ndarray,
        is_even: bool = False,
    ):
        self._likelihood, self.counts = likelihood, counts
        self.noise = EqualNoise.of(
            covariances, counts, likelihood.has_separate_noise and not is_even
        )
        self.observations = float(counts @ likelihood.ranks)

    def _turned_back(self, chains: Chains) -> np.ndarray:
        """Beams that overlap share noise, which the chains turn along with the signal."""
        turns = _unit(chains.gains)
        return self.noise.covariances * np.outer(turns.conj(), turns)

    def white(self, chains: Chains) -> np.ndarray:
        return self._likelihood.white(self._turned_back(chains))

    def fitter(self, chains: Chains) -> _kernels.FrameFitter:
        sizes = np.abs(chains.gains)
        gains = None if np.allclose(sizes, 1) else sizes
        return self._likelihood.frame_fitter(self._turned_back(chains), self.counts, gains)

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

    def mimicked(self, points: np.ndarray) -> list[int]:
        return []  # the kernel sees each chain

    def starts(self, points: np.ndarray) -> list[Start]:
        likelihood, counts, covariances = self._likelihood, self.counts, self.noise.covariances
        states, chains, _ = covariances.shape
        beams = likelihood.frame_fitter(covariances, counts).beams(points.reshape(len(points), -1))
        beams = beams.reshape(states, chains, -1) * self.noise.alive[:, None]

        powers = np.linalg.eigvalsh(likelihood.white(covariances))
        noise = np.median(powers[counts > 0, : max(1, chains // 2)].mean(axis=1))
        noise /= max(1 - 0.8 * np.sqrt(chains / counts.max()), 0.2)
        # At a higher SNR, one path's side lobes would claim the states that another lights.
        noise = max(noise, 0.3 * powers.mean())
        norms = (beams.real**2 + beams.imag**2).sum(axis=1)
        excess = np.maximum(powers.sum(axis=1) / noise - chains, 1e-3)
        snr = (counts * excess) @ norms / (counts @ norms**2 + 1e-300)
        weights = counts[:, None] * snr / (1 + snr * norms) / noise
        beams = likelihood.whiteners @ beams
        weighted = beams.conj() * weights[:, None]
        forms = np.stack(
            [
                np.einsum("ig,ilg->gl", weighted[:, k], covariances[:, k, :, None] * beams)
                for k in range(chains)
            ],
            axis=1,
        )
        offsets = -(counts @ np.log1p(snr * norms)).reshape(points.shape[1:])
        return searched(forms.reshape(*offsets.shape, chains, chains), offsets, 0.0)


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
        is_even: bool = False,
    ) -> None:
        self._likelihood, self.counts = likelihood, counts
        self._beams, self._covariance = rebuilt.beams, covariances[0]
        states, _, elements = self._beams.shape
        in_states = self._beams @ covariances @ self._beams.conj().swapaxes(1, 2)
        self.noise = EqualNoise.of(
            in_states, counts.repeat(states), rebuilt.has_separate_noise and not is_even
        )
        self.observations = float(counts[0] * elements)

        duals = rebuilt.duals.T
        self._whitener = np.eye(elements) if rebuilt.whitener is None else rebuilt.whitener
        if not self.noise.is_unchanged:
            norms = (np.abs(self._beams) ** 2).sum(axis=2)
            shape = (duals * (norms / self.noise.scales**2).ravel()) @ duals.conj().T
            powers, directions = np.linalg.eigh(shape)
            self._whitener = (directions / np.sqrt(powers)) @ directions.conj().T
            added = np.tile(self.noise.added, states)
            covariances = covariances + (duals * added) @ duals.conj().T
        self._white, self._duals = covariances, duals
        if rebuilt.whitener is not None or not self.noise.is_unchanged:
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

    def fitter(self, chains: Chains) -> _kernels.FrameFitter:
        if self.noise.is_unchanged and not chains.step and (chains.gains == 1).all():
            return self._likelihood.frame_fitter(self._covariance[None], self.counts)
        return self._likelihood.mixed_frame_fitter(self._white, self.counts, self._mixing(chains))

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

    def mimicked(self, points: np.ndarray) -> list[int]:
        steering = self._likelihood.manifold.steering(points.T.ravel())
        powers = (np.abs(self._beams @ steering) ** 2).sum(axis=0)
        on_beams = (powers > 0.9 * powers.sum(axis=0)).sum(axis=1)
        is_mimicked = on_beams >= np.clip(len(self._beams) - 1, 2, 4)
        return list(np.flatnonzero(is_mimicked)) if len(powers) > 1 else []

    def starts(self, points: np.ndarray) -> list[Start]:
        covariance, (states, chains, elements) = self._covariance, self._beams.shape
        strongest = _kernels.signal_subspaces(covariance[None], 1)[0, :, 0]
        power, total = np.vdot(strongest, covariance @ strongest).real, covariance.trace().real
        noise = max((total - power) / (elements - 1), 1e-4 * total / elements)
        readings = self._beams @ strongest * self.noise.scales
        readings *= np.sqrt(self.counts[0] * max(power - noise, 0) / noise) / np.linalg.norm(
            readings
        )

        steering = self._likelihood.manifold.steering(points.reshape(len(points), -1).T.ravel())
        expected = (self._beams.reshape(-1, elements) @ steering).T.reshape(
            *points.shape[1:], states, chains
        )
        expected *= self.noise.alive
        products = readings * expected.conj() / np.linalg.norm(expected, axis=(2, 3), keepdims=True)

        # The carrier's step, if the chains are alike and if they are not.
        trials = 2 * np.pi * np.arange(8 * states) / (8 * states)
        spectra = np.exp(-1j * np.outer(trials, np.arange(states))) @ products
        heights = np.abs(spectra.sum(axis=3)), np.abs(spectra).sum(axis=3)
        steps = dict.fromkeys([0, *((own**2).max(axis=1).sum(axis=0).argmax() for own in heights)])
        found = []
        for step in steps:
            sums = spectra[:, :, step]
            forms = sums[..., None] * sums[..., None, :].conj()
            found += searched(forms, np.zeros(points.shape[1:]), trials[step])
        return found
