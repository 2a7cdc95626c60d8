"""The impairment fit of one frame that the ideal model does not explain.

It adds to the model, each only where the data need it: unequal noise, dead channels, the chains'
gains, a carrier offset, and small errors of the elements.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .... import _kernels
from ...frontend.noise import DEAD, DEAD_GAIN, EqualNoise, noise_edge, noise_floor
from ...model.array import Array
from ..fits import POOR, PathFits, report
from ..likelihood import LikelihoodFit
from ..reconstruction import SignalReconstructor
from .chain_fit import ChainFitter
from .chain_scoring import PHASES
from .phase_search import CLOSE, CLUSTER, clusters, show_all_phases
from .sweep_models import ChangingSweep, HeldSweep, Sweep, without_gains

_MOST_UNEXPLAINED = 0.25  # of the strongest eigenvalue, in a wavefront that is no plane wave
_SIGNIFICANT = 8  # standard deviations of a channel's power, from which dead channels are sought
# Wrong phases spread a path over many beams. If one neighbour is strong enough for this
# deviation in beamwidths (170 nats), the rest is far above the noise, or needs still more paths.
_PRECISE, _FEW_PATHS = 0.03, 4
_RIDGE = 1e-4  # holds the elements' errors near 1 where the data leave them open


@dataclass(frozen=True)
class ImpairmentFit:
    """The `fitter` of a frame whose impairments are known, and its `result`.

    nominal: gives the covariances that ideal channels would have, for the other methods.
    fit, is_poor: before the elements' errors were added to the model.
    chain_gains, channels: as in `Paths`.
    variance_factor: the factor on the angles' variances for having fitted the chains.
    is_ambiguous: other phases of the chains would put the paths elsewhere, and fit as well.
    error_deg: what the elements' errors add to the standard deviation of each kind of angle.
    """

    fitter: _kernels.FrameFitter
    result: _kernels.ModelFit
    nominal: Callable[[], np.ndarray]
    fit: float
    is_poor: bool
    chain_gains: np.ndarray | None = None
    variance_factor: float = 1.0
    is_ambiguous: bool = False
    error_deg: np.ndarray | None = None
    channels: np.ndarray | None = None


class ImpairmentFitter:
    """Works on one frame's (states, chains, chains) covariances of (states,) samples.

    reconstructor: what made the snapshots, if symbols were held.
    """

    def __init__(
        self,
        likelihood: LikelihoodFit,
        reconstructor: SignalReconstructor | None,
        false_alarm: float,
    ) -> None:
        self._likelihood, self._reconstructor = likelihood, reconstructor
        self._false_alarm = false_alarm

    def __call__(
        self, covariances: np.ndarray, counts: np.ndarray, most: int, paths: int = 0
    ) -> ImpairmentFit | None:
        """Fit so many `paths`, or else up to `most`. None if a digital array's channels are ideal.

        Behind a sweep it always counts the paths, since one left out would bias the chains' phases.
        """
        covariances = covariances.astype(complex)
        covariances /= np.einsum("ikk->", covariances).real / covariances[:, 0].size
        if len(counts) > 1 or self._reconstructor:
            return self.sweep(covariances, counts, most, paths)
        return self._digital(covariances, counts, most, paths)

    def suspects_chains(self, covariances: np.ndarray, counts: np.ndarray, fits: PathFits) -> bool:
        """Whether the chains' errors may have made some of the paths in a sweep's good fit."""
        array, held = self._likelihood.array, self._reconstructor
        points, distances = clusters(array, fits)
        if held and HeldSweep.mimicked_chains(self._likelihood, held, points):
            return True
        if distances.min() > CLOSE or _has_precise_neighbour(array, fits, points, distances):
            return False
        # An isolated path that lights several chains shows that their phases are right.
        alone = np.flatnonzero(np.minimum(distances, distances.T).min(axis=1) > CLUSTER)
        if len(alone):
            if held:
                steering = self._likelihood.manifold.steering(points[:, alone].T.ravel())
                powers = (np.abs(held.beams @ steering) ** 2).sum(axis=0, keepdims=True)
            else:
                beams = self._likelihood.frame_fitter(covariances, counts).beams(points[:, alone])
                powers = np.abs(beams.reshape(len(counts), -1, len(alone))) ** 2
            if show_all_phases(powers * 10 ** (fits.snr_db[0, alone] / 10), counts):
                return False
        sweep = self._model(covariances.astype(complex), counts, has_equal_noise=True)
        return bool(ChainFitter(array, sweep, 0, self._false_alarm).starts(fits))

    def sweep(
        self, covariances: np.ndarray, counts: np.ndarray, most: int, paths: int = 0
    ) -> ImpairmentFit:
        """The joint fit of a sweep's paths and chains."""
        sweep = self._model(covariances, counts)
        chains = ChainFitter(self._likelihood.array, sweep, most, self._false_alarm)
        fit, found = chains(paths)
        gains, is_poor = None, found.status == POOR or chains.is_overfitted(fit)
        has_phases = fit.freedom >= PHASES and not is_poor  # those of a poor fit are arbitrary
        if found.model.paths and (has_phases or sweep.noise.added.any()):
            gains = _normalised(fit.chains.gains / sweep.noise.scales)
        nominal = partial(sweep.nominal, fit.chains, found.model)
        uncertainty = chains.variance_factor(fit), chains.is_ambiguous(fit)
        return ImpairmentFit(fit.fitter, found, nominal, found.fit, is_poor, gains, *uncertainty)

    def _model(
        self, covariances: np.ndarray, counts: np.ndarray, has_equal_noise: bool = False
    ) -> Sweep:
        frame = covariances, counts, has_equal_noise
        if self._reconstructor:
            return HeldSweep(self._likelihood, self._reconstructor, *frame)
        return ChangingSweep(self._likelihood, *frame)

    def _digital(
        self, covariances: np.ndarray, counts: np.ndarray, most: int, paths: int
    ) -> ImpairmentFit | None:
        noise = EqualNoise.of(covariances, counts, True)
        powers, directions = np.linalg.eigh(noise.covariances[0])
        floor = noise_floor(powers, counts)
        gains = self._signal_gains(noise, floor, counts[0])
        excess = powers - floor * noise_edge(len(powers), counts)
        may_mask = 1 < (excess > 0).sum() <= max(2, len(powers) // 2)
        if noise.is_unchanged and (gains == 1).all() and not may_mask:
            return None

        def with_errors(errors: np.ndarray | float) -> ImpairmentFit:
            fitter = self._likelihood.frame_fitter(noise.covariances, counts, gains * errors)
            # A path that was asked for but is not there would absorb part of the errors.
            is_counted = not paths or (may_mask and paths > 1)
            found = fitter.detect(most, self._false_alarm) if is_counted else fitter.fit(paths)
            nominal = partial(without_gains, noise.covariances, counts, gains * errors, found.model)
            channels = np.array([noise.scales, gains]) * (gains > DEAD_GAIN)
            is_poor = found.status == POOR
            return ImpairmentFit(fitter, found, nominal, found.fit, is_poor, channels=channels)

        found = with_errors(1)
        if may_mask and not 0 < paths <= found.result.model.sources:
            return _with_masked_sources(found, with_errors, excess, directions)
        return found

    def _signal_gains(self, noise: EqualNoise, floor: float, count: float) -> np.ndarray:
        """Each element's signal gain once the noise is equal. It is lower for a channel that added
        noise, 1 for one that only had more gain, and `DEAD_GAIN` for a dead one."""
        array, gains, is_dead = self._likelihood.array, noise.scales, noise.added > 0
        powers = np.maximum(noise.covariances[0].diagonal().real - floor, 0)
        if np.median(powers) > _SIGNIFICANT * floor / np.sqrt(count) and not array.pattern:
            levels = powers / np.abs(array.response) ** 2
            is_weak = np.all([x < DEAD * np.median(x) for x in (levels, levels / gains**2)], 0)
            # More weak channels than a quarter are the nulls between coherent paths.
            if (is_weak | is_dead).sum() <= max(1, len(powers) // 4) < len(powers) - 1:
                is_dead = is_dead | is_weak
            options = np.array([gains, np.ones_like(gains)])
            live = options[:, ~is_dead]
            matches = live @ np.sqrt(levels[~is_dead]) / np.linalg.norm(live, axis=1)
            gains = options[matches.argmax()]
        return np.where(is_dead, DEAD_GAIN, gains)


def _has_precise_neighbour(
    array: Array, fits: PathFits, points: np.ndarray, distances: np.ndarray
) -> bool:
    """Whether a few paths fit to within the noise, and one near a stronger path is precise."""
    if fits.dispersion[0] > 1 or len(distances) > _FEW_PATHS:
        return False
    degrees = array.beamwidth * array.degrees_per_coordinate(points[0])
    is_precise = fits.std_deg[0, : len(degrees)] < _PRECISE * degrees
    return bool((is_precise & (distances.min(axis=1) <= CLUSTER)).any())


def _with_masked_sources(
    found: ImpairmentFit,
    with_errors: Callable[[np.ndarray], ImpairmentFit],
    excess: np.ndarray,
    directions: np.ndarray,
) -> ImpairmentFit:
    """Self-calibrate the elements on the strong sources, whose errors can mask weak ones.

    excess, directions: the eigenvalues less the noise's edge, rising, and their vectors.
    """
    model, size = found.result.model, len(excess)
    if not model.paths or found.is_poor or found.result.dispersion == 1:
        return found
    if model.orders > 1:  # a squinted source has several eigenvalues of its own
        return found
    if (unexplained := excess[-model.sources - 1]) < 0:
        return found
    # The smallest change of the gains that puts the model's signals in the signal subspace.
    rest = directions[:, : -model.sources]
    signals = np.linalg.qr(model.signals)[0]
    form = (rest @ rest.conj().T) * (signals @ signals.conj().T).conj()
    ridge = _RIDGE * model.sources / size
    errors = np.linalg.solve(form + ridge * np.eye(size), np.full(size, ridge))
    better = with_errors(errors / errors.mean())
    sources = better.result.model.sources - model.sources
    echoes = better.result.model.paths - model.paths - sources
    # With the errors free, a few more paths would fit any wavefront.
    if better.is_poor or sources <= 0 or echoes > size // 8:
        # Errors of the elements cannot make a second wavefront, and this one is no plane wave.
        return replace(found, is_poor=bool(unexplained > _MOST_UNEXPLAINED * excess[-1]))
    deviations = np.ravel(report(found.fitter, found.result, 1, True).deviations)
    error_deg = deviations * np.sqrt(1 - 1 / found.result.dispersion)
    return replace(better, fit=found.fit, error_deg=error_deg)


def _normalised(gains: np.ndarray) -> np.ndarray:
    """With a median magnitude of 1, and the phase 0 in the first chain within 20 dB of the best."""
    sizes = np.abs(gains)
    reference = gains[np.argmax(sizes > 0.1 * sizes.max())]
    return gains / np.median(sizes) * np.exp(-1j * np.angle(reference))
