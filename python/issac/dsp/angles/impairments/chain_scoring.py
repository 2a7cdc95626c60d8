"""How the likelihood of a sweep changes with the RF chains' gains and a carrier offset."""

from dataclasses import dataclass

import numpy as np

from .... import _kernels
from .sweep_models import Chains, Sweep

#: What is fitted beside the paths. Each includes those before it.
NOTHING, STEP, PHASES, SIZES = range(4)


@dataclass(frozen=True)
class ChainFit:
    """Chains, how free they were, and the paths that are best with them."""

    chains: Chains
    freedom: int
    fitter: _kernels.FrameFitter
    model: _kernels.PathModel


class FisherScoring:
    """The likelihood's gradient by the chains' parameters, and their Fisher information once the
    paths have followed them."""

    def __init__(self, sweep: Sweep, fit: ChainFit) -> None:
        model, counts, white = fit.model, sweep.counts, sweep.white(fit.chains)
        signals = model.signals.reshape(len(counts), -1, model.sources)
        logs = sweep.moves(fit.chains, model)
        moves = np.concatenate([1j * logs, logs[1:], _path_moves(fit).reshape(-1, *signals.shape)])
        self._own = own = 2 * len(logs) - 1

        gram = signals.conj().swapaxes(1, 2) @ signals
        filters = signals @ np.linalg.inv(gram + model.noise * np.eye(model.sources))  # C⁻¹·G
        adjoint = filters.conj().swapaxes(1, 2)
        along = adjoint @ moves
        weighted = (moves - signals @ along) * (counts / model.noise)[:, None, None]  # n·C⁻¹·Z
        # The kernel scales the covariances to unit power, which its noise then fits.
        level = counts @ np.einsum("ikk->i", white).real
        level /= counts @ np.einsum("ijj->i", gram).real + model.noise * sweep.observations
        excess = white @ filters / level - signals

        def flat(values: np.ndarray) -> np.ndarray:
            return values.reshape(len(moves), -1)

        pull = 2 * (flat(weighted).conj() @ excess.ravel()).real
        fisher = flat(weighted).conj() @ flat(moves @ (adjoint @ signals)).T
        fisher += flat(along * counts[:, None, None]) @ flat(along.swapaxes(2, 3)).T
        fisher = 2 * fisher.real
        paths = fisher[own:, own:]
        self._paths = np.linalg.inv(paths + np.diag(1e-10 * paths.diagonal() + 1e-6))
        self._following = self._paths @ fisher[own:, :own]
        # A prior of a radian holds what the data leave open, such as the chains' common phase.
        self._fisher = fisher[:own, :own] - fisher[:own, own:] @ self._following
        self._fisher += np.diag(1 + 1e-10 * fisher.diagonal()[:own])
        self._pull = pull[:own] - pull[own:] @ self._following
        self._sweep, self._sizes = sweep, np.abs(fit.chains.gains)

    def _system(self, freedom: int) -> tuple[np.ndarray, np.ndarray]:
        """The information and the gradient for what is free, with the prior on the sizes."""
        fisher, pull, sizes = self._fisher, self._pull, self._sizes
        if spread := size_spread(self._sweep, freedom):
            others = np.zeros(self._own - len(sizes))
            fisher = fisher + np.diag(np.append(others, sizes**2)) / spread**2
            errors = sizes - self._sweep.noise.alive
            return fisher, pull - np.append(others, sizes * errors) / spread**2
        free = self._own - len(sizes) if freedom >= PHASES else freedom
        return fisher[:free, :free], pull[:free]

    def step(self, freedom: int) -> tuple[np.ndarray, float]:
        """One of Fisher scoring, as `Chains.moved` takes it, and the nats that it should gain."""
        fisher, pull = self._system(freedom)
        change = np.linalg.solve(fisher, pull)
        return np.append(change, np.zeros(self._own - len(pull))), float(change @ pull / 2)

    def widening(self, freedom: int, coordinate: int) -> float:
        """The factor on a coordinate's variance for not knowing the chains."""
        fisher, _ = self._system(freedom)
        row = self._following[coordinate, : len(fisher)]
        added = row @ np.linalg.solve(fisher, row)
        return float(1 + max(added, 0) / self._paths[coordinate, coordinate])


def size_spread(sweep: Sweep, freedom: int) -> float:
    """How far the gains' sizes may stray from what the chains' noise shows of them."""
    if freedom == SIZES:
        return 0.4
    is_rough = freedom == PHASES and (sweep.noise.scales != 1).any()
    return float(np.sqrt(len(sweep.noise.scales) / sweep.observations)) if is_rough else 0.0


def _path_moves(fit: ChainFit) -> np.ndarray:
    """(parameters, channels, sources): the signals' slopes by the coordinates, then the gains."""
    points, gains = fit.model.coordinates, fit.model.gains
    steps = np.where(points > 0, -1e-6, 1e-6)  # inwards
    beams = fit.fitter.beams(points)
    moves = [
        ((fit.fitter.beams(points + steps * own[:, None]) - beams) / step).T[..., None]
        * gains[:, None]
        for own, step in zip(np.eye(len(points)), steps, strict=True)
    ]
    paths, sources = np.nonzero(gains)
    by_gain = beams.T[paths, :, None] * np.eye(gains.shape[1])[sources, None]
    return np.concatenate([*moves, by_gain, 1j * by_gain])
