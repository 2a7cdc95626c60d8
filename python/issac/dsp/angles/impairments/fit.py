"""A second look at a frame that the ideal model does not explain.

It fits what a real receiver adds: unequal noise, dead channels, the chains' gains, a carrier
offset, and small errors of the elements. Each is taken on only where the data call for it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .... import _kernels
from ...frontend.noise import DEAD, EqualNoise, noise_edge, noise_floor
from ..fits import POOR, PathFits, report
from ..likelihood import LikelihoodFit
from ..reconstruction import SignalReconstructor
from .chain_fit import ChainFitter
from .chain_scoring import PHASES
from .phase_search import CLOSE, CLUSTER, are_tied, clusters
from .sweep_models import ChangingSweep, HeldSweep, Sweep, without_gains

_STRAY = 0.25  # of the strongest wavefront's power
_TRACE = 1e-3  # the gain that a dead channel has in the model


@dataclass(frozen=True)
class ImpairmentFit:
    """A frame with white noise, and the paths in it.

    nominal: gives the covariances that ideal channels would have, for methods that know no others.
    fit, is_poor: before the elements' errors were taken into the model.
    chain_gains: the RF chains' own gains in the samples as they came, if any were found.
    variance_factor: the factor on the variances for having fitted those.
    is_ambiguous: other phases of the chains would put the paths elsewhere, and fit as well.
    error_deg: what the elements' errors add to each standard deviation.
    channels: as in `Paths`.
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
    """rebuilt: what made the snapshots, if symbols were held."""

    def __init__(
        self, likelihood: LikelihoodFit, rebuilt: SignalReconstructor | None, false_alarm: float
    ) -> None:
        self._likelihood, self._rebuilt, self._false_alarm = likelihood, rebuilt, false_alarm

    def __call__(
        self, covariances: np.ndarray, counts: np.ndarray, most: int, paths: int = 0
    ) -> ImpairmentFit | None:
        """For one frame's (states, chains, chains) covariances; None if there is nothing to mend.

        It finds so many `paths`, or else up to `most`. Behind a sweep it always counts them, since
        one that was left out would bend the chains' phases.
        """
        covariances = covariances.astype(complex)
        covariances /= np.einsum("ikk->", covariances).real / covariances[:, 0].size
        if len(counts) > 1 or self._rebuilt:
            return self.sweep(covariances, counts, most, paths)
        return self._digital(covariances, counts, most, paths)

    def suspects_chains(self, covariances: np.ndarray, counts: np.ndarray, fits: PathFits) -> bool:
        """Whether some paths in this good fit of one frame may be the chains' doing."""
        array = self._likelihood.array
        points, distances = clusters(array, fits)
        if self._rebuilt and self._seen(covariances, counts, True).mimicked(points):
            return True
        if distances.min() > CLOSE:
            return False
        # A path that stands alone vouches for the phases.
        alone = np.flatnonzero(np.minimum(distances, distances.T).min(axis=1) > CLUSTER)
        if len(alone):
            if self._rebuilt:
                steering = self._likelihood.manifold.steering(points[:, alone].T.ravel())
                powers = (np.abs(self._rebuilt.beams @ steering) ** 2).sum(axis=0, keepdims=True)
            else:
                beams = self._likelihood.frame_fitter(covariances, counts).beams(points[:, alone])
                powers = np.abs(beams.reshape(len(counts), -1, len(alone))) ** 2
            if are_tied(powers * 10 ** (fits.snr_db[0, alone] / 10), counts):
                return False
        sweep = self._seen(covariances.astype(complex), counts, is_even=True)
        return bool(ChainFitter(array, sweep, 0, self._false_alarm).starts(fits))

    def sweep(
        self, covariances: np.ndarray, counts: np.ndarray, most: int, paths: int = 0
    ) -> ImpairmentFit:
        """The same as a call, for a frame from behind a sweep."""
        sweep = self._seen(covariances, counts)
        chains = ChainFitter(self._likelihood.array, sweep, most, self._false_alarm)
        fit, found = chains(paths)
        gains = None
        if found.model.paths and (fit.freedom >= PHASES or sweep.noise.added.any()):
            gains = _relative(fit.chains.gains / sweep.noise.scales)
        nominal = partial(sweep.nominal, fit.chains, found.model)
        is_poor = found.status == POOR or chains.is_overfitted(fit)
        doubts = chains.widening(fit), chains.is_ambiguous(fit)
        return ImpairmentFit(fit.fitter, found, nominal, found.fit, is_poor, gains, *doubts)

    def _seen(self, covariances: np.ndarray, counts: np.ndarray, is_even: bool = False) -> Sweep:
        if self._rebuilt:
            return HeldSweep(self._likelihood, self._rebuilt, covariances, counts, is_even)
        return ChangingSweep(self._likelihood, covariances, counts, is_even)

    def _digital(
        self, covariances: np.ndarray, counts: np.ndarray, most: int, paths: int
    ) -> ImpairmentFit | None:
        noise = EqualNoise.of(covariances, counts, True)
        powers, directions = np.linalg.eigh(noise.covariances[0])
        floor = noise_floor(powers[None], counts)
        gains = self._signal_gains(noise, floor, counts[0])
        excess = powers - floor * noise_edge(len(powers), counts)
        may_hide = 1 < (excess > 0).sum() <= max(2, len(powers) // 2)
        if noise.is_unchanged and (gains == 1).all() and not may_hide:
            return None

        def with_errors(errors: np.ndarray | float) -> ImpairmentFit:
            fitter = self._likelihood.frame_fitter(noise.covariances, counts, gains * errors)
            # A path that was asked for but is not needed would stand for part of the errors.
            is_counted = not paths or (may_hide and paths > 1)
            found = fitter.detect(most, self._false_alarm) if is_counted else fitter.fit(paths)
            nominal = partial(without_gains, noise.covariances, counts, gains * errors, found.model)
            channels = np.array([noise.scales, gains]) * (gains > _TRACE)
            is_poor = found.status == POOR
            return ImpairmentFit(fitter, found, nominal, found.fit, is_poor, channels=channels)

        found = with_errors(1)
        if may_hide and not 0 < paths <= found.result.model.sources:
            return _uncovered(found, with_errors, excess, directions)
        return found

    def _signal_gains(self, noise: EqualNoise, floor: float, count: float) -> np.ndarray:
        """What whitening left of each element's signal: a noisier channel has less of it, but a
        louder one has not, and a dead one has none."""
        array, gains, is_dead = self._likelihood.array, noise.scales, noise.added > 0
        powers = np.maximum(noise.covariances[0].diagonal().real - floor, 0)
        if np.median(powers) > 8 * floor / np.sqrt(count) and not array.pattern:
            levels = powers / np.abs(array.response) ** 2
            is_weak = np.all(
                [own < DEAD * np.median(own) for own in (levels, levels / gains**2)], 0
            )
            if (is_weak | is_dead).sum() <= max(1, len(powers) // 4) < len(powers) - 1:
                is_dead = is_dead | is_weak
            options = np.array([gains, np.ones_like(gains)])
            live = options[:, ~is_dead]
            matches = live @ np.sqrt(levels[~is_dead]) / np.linalg.norm(live, axis=1)
            gains = options[matches.argmax()]
        return np.where(is_dead, _TRACE, gains)


def _uncovered(
    found: ImpairmentFit,
    with_errors: Callable[[np.ndarray], ImpairmentFit],
    excess: np.ndarray,
    directions: np.ndarray,
) -> ImpairmentFit:
    """A strong source's errors bury weak sources. With them in the model, those come out.

    excess, directions: the eigenvalues less the noise, rising, and their vectors.
    """
    model, size = found.result.model, len(excess)
    if not model.paths or found.is_poor or found.result.dispersion == 1:
        return found
    if model.orders > 1:  # a squinted source has several eigenvalues of its own
        return found
    if (stray := excess[-model.sources - 1]) < 0:
        return found
    # The least change of the gains that puts the model's signals among the measured ones.
    rest = directions[:, : -model.sources]
    signals = np.linalg.qr(model.signals)[0]
    form = (rest @ rest.conj().T) * (signals @ signals.conj().T).conj()
    ridge = 1e-4 * model.sources / size
    errors = np.linalg.solve(form + ridge * np.eye(size), np.full(size, ridge))
    errors /= errors.mean()
    better = with_errors(errors)
    added = better.result.model.sources - model.sources
    # With the errors free, a few paths would fit any further wavefront.
    spare = better.result.model.paths - model.paths - added
    if better.is_poor or added <= 0 or spare > size // 8:
        # No errors of the elements make a second wavefront, and this one is no plane wave.
        return replace(found, is_poor=bool(stray > _STRAY * excess[-1]))
    deviations = np.ravel(report(found.fitter, found.result, 1, True).deviations)
    error_deg = deviations * np.sqrt(1 - 1 / found.result.dispersion)
    return replace(better, fit=found.fit, error_deg=error_deg)


def _relative(gains: np.ndarray) -> np.ndarray:
    """With the phase 0 in the first live chain, and a typical size of 1."""
    sizes = np.abs(gains)
    return (
        gains
        / np.median(sizes)
        * np.exp(-1j * np.angle(gains[np.argmax(sizes > 0.1 * sizes.max())]))
    )
