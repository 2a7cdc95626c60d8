"""Signal models of a sweep whose chains have unknown gains, for changing and for held symbols."""

import statistics
from dataclasses import dataclass

import numpy as np

from .... import _kernels
from ...frontend.noise import DEAD, DEAD_GAIN, EqualNoise, noise_floor
from ..likelihood import LikelihoodFit
from ..reconstruction import SignalReconstructor
from .phase_search import Start, search_phases

_LEAST_NOISE = 0.3  # of the mean power: at a higher SNR, a path's side lobes would claim others'
_IN_ONE_CHAIN = 0.9  # of a path's power
_OVERSAMPLING = 8  # of the search for the carrier's step


@dataclass(frozen=True)
class Chains:
    """gains: of each chain's signal, once the noise is equal.
    step: the carrier offset, in radians from one state to the next.
    """

    gains: np.ndarray
    step: float = 0.0

    def moved(self, change: np.ndarray) -> "Chains":
        """After a change of the step, of each phase, and of each magnitude as a share of it."""
        turns, growths = change[1:].reshape(2, -1)
        sizes = np.abs(self.gains) * (1 + growths)
        if growths.any():  # the common level belongs to the paths' gains
            live = sizes[sizes > 0.3 * sizes.max()]
            sizes /= statistics.median(live.tolist())
        phases = np.exp(1j * (np.angle(self.gains) + turns))
        return Chains(np.maximum(sizes, DEAD_GAIN) * phases, self.step + change[0])


def without_gains(
    covariances: np.ndarray, counts: np.ndarray, gains: np.ndarray, model: _kernels.PathModel
) -> np.ndarray:
    """The covariances with the channels' signals divided by these gains. The noise stays white."""
    if not model.paths or (gains == 1).all():
        return covariances
    size = len(gains)
    is_alive = np.abs(gains) ** 2 > DEAD * np.median(np.abs(gains) ** 2)
    level = np.einsum("i,ikk->", counts, covariances).real / (counts.sum() * size)
    noise = level * model.noise * np.eye(size)
    # A dead channel's entries come from the model.
    signals = model.signals.reshape(len(counts), size, -1)
    modelled = level * signals @ signals.conj().swapaxes(1, 2)
    known = np.where(np.outer(is_alive, is_alive), covariances - noise, modelled)
    return known / np.outer(gains, gains.conj()) + noise


class ChangingSweep:
    """One frame's covariances and signal model, for any `Chains`. Changing symbols show the
    chains' gains, but no carrier offset.

    has_equal_noise: do not estimate each chain's noise power.
    """

    has_step = False

    def __init__(
        self,
        likelihood: LikelihoodFit,
        covariances: np.ndarray,
        counts: np.ndarray,
        has_equal_noise: bool = False,
    ):
        self._likelihood, self.counts = likelihood, counts
        self.noise = EqualNoise.of(
            covariances, counts, likelihood.has_separate_noise and not has_equal_noise
        )
        self.observations = float(counts @ likelihood.ranks)  # independent values in the frame

    def _derotated(self, chains: Chains) -> np.ndarray:
        """Without the chains' phases, which also rotate the noise that overlapping beams share."""
        turns = np.exp(1j * np.angle(chains.gains))
        return self.noise.covariances * np.outer(turns.conj(), turns)

    def white(self, chains: Chains) -> np.ndarray:
        """The covariances that `fitter` fits, in white noise."""
        return self._likelihood.white(self._derotated(chains))

    def fitter(self, chains: Chains) -> _kernels.FrameFitter:
        sizes = np.abs(chains.gains)
        gains = None if np.abs(sizes - 1).max() < 1e-5 else sizes
        return self._likelihood.frame_fitter(self._derotated(chains), self.counts, gains)

    def derivatives(self, chains: Chains, model: _kernels.PathModel) -> np.ndarray:
        """(1 + chains, states, channels, sources): by the step, and by each gain's logarithm."""
        size = len(chains.gains)
        signals = model.signals.reshape(len(self.counts), size, -1)
        own = np.eye(size + 1, size, -1)[:, None, :, None]
        if self._likelihood.has_separate_noise:
            return own * signals
        whiteners = self._likelihood.whiteners
        return whiteners @ (own * (np.linalg.pinv(whiteners, 1e-6, hermitian=True) @ signals))

    def nominal(self, chains: Chains, model: _kernels.PathModel) -> np.ndarray:
        """The covariances that ideal chains would have given, for the other methods."""
        return without_gains(self._derotated(chains), self.counts, np.abs(chains.gains), model)

    def mimicked(self, points: np.ndarray) -> list[int]:
        """The chains whose excess noise, or silence, paths at these points may be fitting."""
        return []  # the kernel tests each chain's noise itself

    def starts(self, points: np.ndarray) -> list[Start]:
        """Ideal chains, and then likely phases, for paths within these `windows`."""
        likelihood, counts, covariances = self._likelihood, self.counts, self.noise.covariances
        states, chains, _ = covariances.shape
        beams = likelihood.frame_fitter(covariances, counts).beams(points.reshape(len(points), -1))
        beams = beams.reshape(states, chains, -1) * self.noise.alive[:, None]

        powers = np.linalg.eigvalsh(likelihood.white(covariances))
        noise = max(noise_floor(powers[counts > 0], counts), _LEAST_NOISE * powers.mean())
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
        return search_phases(forms.reshape(*offsets.shape, chains, chains), offsets, 0.0)


class HeldSweep:
    """The same for held symbols, from the one covariance of its reconstructed snapshots."""

    has_step = True

    def __init__(
        self,
        likelihood: LikelihoodFit,
        reconstructor: SignalReconstructor,
        covariances: np.ndarray,
        counts: np.ndarray,
        has_equal_noise: bool = False,
    ) -> None:
        self._likelihood, self._reconstructor, self.counts = likelihood, reconstructor, counts
        self._beams, self._covariance = reconstructor.beams, covariances[0]
        states, _, elements = self._beams.shape
        in_states = self._beams @ covariances @ self._beams.conj().swapaxes(1, 2)
        self.noise = EqualNoise.of(
            in_states,
            counts.repeat(states),
            reconstructor.has_separate_noise and not has_equal_noise,
        )
        self.observations = float(counts[0] * elements)

        duals = reconstructor.duals.T
        self._whitener = (
            np.eye(elements) if reconstructor.whitener is None else reconstructor.whitener
        )
        if not self.noise.is_unchanged:
            norms = (np.abs(self._beams) ** 2).sum(axis=2)
            shape = (duals * (norms / self.noise.scales**2).ravel()) @ duals.conj().T
            powers, directions = np.linalg.eigh(shape)
            self._whitener = (directions / np.sqrt(powers)) @ directions.conj().T
            added = np.tile(self.noise.added, states)
            covariances = covariances + (duals * added) @ duals.conj().T
        self._white, self._duals = covariances, duals
        if reconstructor.whitener is not None or not self.noise.is_unchanged:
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

    def derivatives(self, chains: Chains, model: _kernels.PathModel) -> np.ndarray:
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
        return self.mimicked_chains(self._likelihood, self._reconstructor, points)

    @staticmethod
    def mimicked_chains(
        likelihood: LikelihoodFit, reconstructor: SignalReconstructor, points: np.ndarray
    ) -> list[int]:
        """The chains with a path on their beam in all states but one, or in four of them."""
        beams = reconstructor.beams
        needed = min(max(len(beams) - 1, 2), 4)
        if points.shape[1] < needed or beams.shape[1] == 1:
            return []
        powers = (np.abs(beams @ likelihood.manifold.steering(points.T.ravel())) ** 2).sum(axis=0)
        on_beams = (powers > _IN_ONE_CHAIN * powers.sum(axis=0)).sum(axis=1)
        return list(np.flatnonzero(on_beams >= needed))

    def starts(self, points: np.ndarray) -> list[Start]:
        covariance, (states, chains, elements) = self._covariance, self._beams.shape
        strongest = _kernels.signal_subspaces(covariance[None], 1)[0, :, 0]
        power, total = np.vdot(strongest, covariance @ strongest).real, covariance.trace().real
        noise = max((total - power) / (elements - 1), 1e-4 * total / elements)  # at most 40 dB
        readings = self._beams @ strongest * self.noise.scales
        snr = self.counts[0] * max(power - noise, 0) / noise
        readings *= np.sqrt(snr) / np.linalg.norm(readings)

        steering = self._likelihood.manifold.steering(points.reshape(len(points), -1).T.ravel())
        expected = (self._beams.reshape(-1, elements) @ steering).T
        expected = expected.reshape(*points.shape[1:], states, chains) * self.noise.alive
        products = readings * expected.conj() / np.linalg.norm(expected, axis=(2, 3), keepdims=True)

        # The periodogram's peak gives the step, for equal chains and for unequal ones.
        grid = 2 * np.pi * np.arange(_OVERSAMPLING * states) / (_OVERSAMPLING * states)
        spectra = np.exp(-1j * np.outer(grid, np.arange(states))) @ products
        heights = np.abs(spectra.sum(axis=3)), np.abs(spectra).sum(axis=3)
        steps = dict.fromkeys([0, *((own**2).max(axis=1).sum(axis=0).argmax() for own in heights)])
        found = []
        for step in steps:
            sums = spectra[:, :, step]
            forms = sums[..., None] * sums[..., None, :].conj()
            found += search_phases(forms, np.zeros(points.shape[1:]), grid[step])
        return found


Sweep = ChangingSweep | HeldSweep
