"""Fisher scoring on a sweep's chain gains and carrier offset, with the paths as nuisance."""

from dataclasses import dataclass

import numpy as np

from .... import _kernels
from .sweep_models import Chains, Sweep

#: Levels of freedom: what is fitted beside the paths. Each includes those before it.
NOTHING, STEP, PHASES, MAGNITUDES = range(4)

_MAGNITUDE_STD = 0.4  # of the prior on a chain's gain: about 3 dB


@dataclass(frozen=True)
class ChainFit:
    """Chains, their level of freedom, and the best paths through them."""

    chains: Chains
    freedom: int
    fitter: _kernels.FrameFitter
    model: _kernels.PathModel


class FisherScoring:
    """The likelihood's gradient by the chains' parameters, and their Fisher information less what
    the paths' parameters absorb (the Schur complement)."""

    def __init__(self, sweep: Sweep, fit: ChainFit) -> None:
        model, counts, white = fit.model, sweep.counts, sweep.white(fit.chains)
        signals = model.signals.reshape(len(counts), -1, model.sources)
        logs = sweep.derivatives(fit.chains, model)
        slopes = np.concatenate(
            [1j * logs, logs[1:], _path_derivatives(fit).reshape(-1, *signals.shape)]
        )
        self._own = own = 2 * len(logs) - 1

        gram = signals.conj().swapaxes(1, 2) @ signals
        filters = signals @ np.linalg.inv(gram + model.noise * np.eye(model.sources))  # C⁻¹·G
        adjoint = filters.conj().swapaxes(1, 2)
        along = adjoint @ slopes
        weighted = (slopes - signals @ along) * (counts / model.noise)[:, None, None]  # n·C⁻¹·Z
        # The kernel scales the covariances to unit power, which its noise then fits.
        level = counts @ np.einsum("ikk->i", white).real
        level /= counts @ np.einsum("ijj->i", gram).real + model.noise * sweep.observations
        excess = white @ filters / level - signals

        def flat(values: np.ndarray) -> np.ndarray:
            return values.reshape(len(slopes), -1)

        gradient = 2 * (flat(weighted).conj() @ excess.ravel()).real
        fisher = flat(weighted).conj() @ flat(slopes @ (adjoint @ signals)).T
        fisher += flat(along * counts[:, None, None]) @ flat(along.swapaxes(2, 3)).T
        fisher = 2 * fisher.real
        paths = fisher[own:, own:]
        self._paths = np.linalg.inv(paths + np.diag(1e-10 * paths.diagonal() + 1e-6))
        self._coupling = self._paths @ fisher[own:, :own]
        # A prior of one radian fixes what the data leave open, such as the common phase.
        self._fisher = fisher[:own, :own] - fisher[:own, own:] @ self._coupling
        self._fisher += np.diag(1 + 1e-10 * fisher.diagonal()[:own])
        self._gradient = gradient[:own] - gradient[own:] @ self._coupling
        self._sweep, self._sizes = sweep, np.abs(fit.chains.gains)

    def _system(self, freedom: int) -> tuple[np.ndarray, np.ndarray]:
        """The information and gradient of the free parameters, with the magnitudes' prior."""
        fisher, gradient, sizes = self._fisher, self._gradient, self._sizes
        if std := magnitude_std(self._sweep, freedom):
            others = np.zeros(self._own - len(sizes))
            fisher = fisher + np.diag(np.append(others, sizes**2)) / std**2
            errors = sizes - self._sweep.noise.alive
            return fisher, gradient - np.append(others, sizes * errors) / std**2
        free = self._own - len(sizes) if freedom >= PHASES else freedom
        return fisher[:free, :free], gradient[:free]

    def step(self, freedom: int) -> tuple[np.ndarray, float]:
        """One step, as `Chains.moved` takes it, and the nats that it should gain."""
        fisher, gradient = self._system(freedom)
        change = np.linalg.solve(fisher, gradient)
        return np.append(change, np.zeros(self._own - len(gradient))), float(change @ gradient / 2)

    def variance_factor(self, freedom: int, coordinate: int) -> float:
        """The factor on a coordinate's variance for not knowing the chains."""
        fisher, _ = self._system(freedom)
        row = self._coupling[coordinate, : len(fisher)]
        added = row @ np.linalg.solve(fisher, row)
        return float(1 + max(added, 0) / self._paths[coordinate, coordinate])


def magnitude_std(sweep: Sweep, freedom: int) -> float:
    """The prior's deviation on the gains' magnitudes, or 0 if they are fixed.

    Magnitudes that were taken from the chains' noise are as uncertain as that estimate.
    """
    if freedom == MAGNITUDES:
        return _MAGNITUDE_STD
    is_rough = freedom == PHASES and (sweep.noise.scales != 1).any()
    return float(np.sqrt(len(sweep.noise.scales) / sweep.observations)) if is_rough else 0.0


def _path_derivatives(fit: ChainFit) -> np.ndarray:
    """(parameters, channels, sources): the signals' derivatives by coordinates, then by gains."""
    points, gains = fit.model.coordinates, fit.model.gains
    steps = np.where(points > 0, -1e-6, 1e-6)  # inwards
    beams = fit.fitter.beams(points, fit.model)
    slopes = [
        ((fit.fitter.beams(points + steps * own[:, None], fit.model) - beams) / step).T[..., None]
        * gains[:, None]
        for own, step in zip(np.eye(len(points)), steps, strict=True)
    ]
    paths, sources = np.nonzero(gains)
    by_gain = beams.T[paths, :, None] * np.eye(gains.shape[1])[sources, None]
    return np.concatenate([*slopes, by_gain, 1j * by_gain])
