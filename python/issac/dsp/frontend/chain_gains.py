"""Separating the RF chains' gains from the elements', in the readings of one source.

The readings alone are ambiguous: some chain gains only mix or rotate the elements. So this is a
maximum a posteriori estimate, with priors that the elements and the chains are each nearly equal.
"""

import cmath
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

_FLOORS = (1e-7, 1e-3, 1e-3, 1e-2)  # variances: of the readings, gains, phases, chains' phases
_DEAD = 0.1  # of the best chain's gain
_LEAST_SHARED = 1e-3  # of the source's power, that a chain must share with the others
_SIGNIFICANT = 3.0  # nats
_DIFFERENT = 0.4  # the RMS relative difference from which two estimates disagree
_MOST_STEPS, _SETTLED = 40, 0.01  # of Gauss-Newton; nats
_SIZE_SPREAD = 0.2  # of the logarithms of the chains' sizes


@dataclass(frozen=True)
class ChainEstimate:
    """gains: the chains'. cost: in nats, against other estimates of as many readings.
    is_ambiguous: other gains would do about as well.
    """

    gains: np.ndarray
    cost: float
    is_ambiguous: bool = False


class ChainSeparator:
    """beams: (states, chains, elements), what each chain reads of the elements.
    ideal: the source's wavefront on ideal elements, if its angle is known.
    is_held: the readings share one phase. Otherwise each state has its own.
    """

    def __init__(self, beams: np.ndarray, ideal: np.ndarray | None, is_held: bool) -> None:
        self._states, self._chains, elements = beams.shape
        self._beams = beams.reshape(-1, elements).astype(complex)
        self._invert = np.linalg.pinv(self._beams, rcond=1e-4)
        self._ideal, self._is_held = ideal, is_held
        by_chain = np.tile(np.eye(self._chains), (self._states, 1))
        by_state = np.eye(self._states).repeat(self._chains, axis=0)[
            :, : self._states * (not is_held)
        ]
        # The logarithm of each reading's factor, by the states' phases, the chains', and the sizes.
        self._design = np.hstack([1j * by_state, -1j * by_chain, -by_chain])
        self._own = by_state.shape[1]
        spare = max(2 * (len(self._beams) - elements) - self._own, 0)
        self._freedoms = spare, elements - 1, (elements - 1) * (ideal is not None), self._chains - 1

    def with_equal_chains(self, readings: np.ndarray) -> ChainEstimate:
        """The estimate of (states, chains) readings with equal chains."""
        return self._gauss_newton(readings, np.ones(self._chains), self._own)

    def best(self, readings: np.ndarray) -> ChainEstimate:
        """The best of several starts. Unequal chains must gain `_SIGNIFICANT` nats for each."""
        count = 16 if len(self._invert) <= 64 else 4
        turns = np.random.default_rng(0).random((count, self._chains))
        starts = [
            np.ones(self._chains),
            *self._start_from_ideal(readings),
            *np.exp(2j * np.pi * turns),
        ]
        estimates = [self._gauss_newton(readings, start, self._design.shape[1]) for start in starts]
        best, *others = sorted(estimates, key=lambda estimate: estimate.cost)
        equal, cost = self.with_equal_chains(readings), best.cost + _SIGNIFICANT * self._chains
        if equal.cost < cost:
            return equal
        rivals = [other for other in others if other.cost < best.cost + _SIGNIFICANT]
        is_ambiguous = any(np.std(other.gains / best.gains) > _DIFFERENT for other in rivals)
        return ChainEstimate(best.gains, cost, is_ambiguous or not self._determines_all_phases())

    def _determines_all_phases(self) -> bool:
        """Whether the source reaches enough chains together to show all their phases."""
        if self._ideal is None:
            return True
        powers = np.abs(self._beams @ self._ideal).reshape(self._states, -1) ** 2
        powers = powers.sum(axis=0, keepdims=True) if self._is_held else powers
        ties = powers.T @ (powers / (powers.sum(axis=1, keepdims=True) + 1e-30)) / powers.sum()
        return least_phase_information(ties) > _LEAST_SHARED

    def _start_from_ideal(self, readings: np.ndarray) -> list[np.ndarray]:
        if self._ideal is None:
            return []
        products = readings * (self._beams @ self._ideal).reshape(readings.shape).conj()
        if self._is_held:
            products = products.sum(axis=0, keepdims=True)
        return [np.exp(1j * np.angle(np.linalg.svd(products, full_matrices=False)[2][0]))]

    def _gauss_newton(self, readings: np.ndarray, gains: np.ndarray, free: int) -> ChainEstimate:
        """Gauss-Newton on the first so many parameters."""
        phases = (
            np.zeros(0)
            if self._is_held
            else state_phases(self._beams, self._invert, readings / gains)
        )
        point = np.concatenate([phases, np.angle(gains), np.zeros(self._chains)])
        cost, residuals, slopes = self._cost(readings, point)
        for _ in range(_MOST_STEPS if free else 0):
            normal = slopes[:, :free].T @ slopes[:, :free] + np.eye(free)
            step = np.zeros(len(point))
            step[:free] = np.linalg.solve(normal, slopes[:, :free].T @ residuals)
            step /= max(1, np.abs(step[self._own :]).max())
            before = cost
            for share in (1, 0.3, 0.05):
                if (tried := self._cost(readings, point - share * step))[0] < cost:
                    point, (cost, residuals, slopes) = point - share * step, tried
                    break
            if before - cost < _SETTLED:
                break
        turns, sizes = point[self._own :].reshape(2, -1)
        return ChainEstimate(np.exp(sizes - np.median(sizes) + 1j * (turns - turns[0])), cost)

    def _cost(
        self, readings: np.ndarray, point: np.ndarray
    ) -> tuple[float, np.ndarray, np.ndarray]:
        """The cost, and the weighted residuals and their slopes. Each kind's variance is fitted."""
        turned = readings.ravel() * np.exp(self._design @ point)
        turned /= np.linalg.norm(turned) / np.sqrt(len(turned))
        values = np.column_stack([turned, turned[:, None] * self._design])  # then their slopes
        values[:, 1:] -= np.outer(turned, (turned.conj() @ values[:, 1:]).real) / len(turned)
        channel = self._invert @ values
        errors = channel / (1 if self._ideal is None else self._ideal[:, None])
        sizes = np.abs(errors[:, :1]) + 1e-9
        logs = errors[:, 1:] * errors[:, :1].conj() / sizes**2
        levels = np.hstack([sizes, sizes * logs.real])
        levels = (
            levels - sizes / sizes.mean() * np.append(0, levels[:, 1:].mean(axis=0))
        ) / sizes.mean()
        own = np.eye(len(point))[self._own :].reshape(2, self._chains, -1)
        kinds = (
            values - self._beams @ channel,
            levels,
            errors[:, :1] / sizes * np.hstack([np.ones_like(sizes), 1j * logs.imag]),
            np.exp(1j * own[0] @ point)[:, None]
            * np.hstack([np.ones((self._chains, 1)), 1j * own[0]]),
        )
        prior = np.column_stack([own[1] @ point, own[1]]) / _SIZE_SPREAD
        cost, rows = prior[:, 0] @ prior[:, 0] / 2, [prior]
        for index, (kind, freedom, floor) in enumerate(
            zip(kinds, self._freedoms, _FLOORS, strict=True)
        ):
            kind = kind - kind.mean(axis=0) if index else kind
            variance = np.mean(np.abs(kind[:, 0]) ** 2) + floor
            cost += freedom / 2 * np.log(variance)
            weight = np.sqrt(freedom / len(kind) / variance)
            rows += [weight * kind.real, weight * kind.imag]
        table = np.vstack(rows)
        return float(cost), table[:, 0], table[:, 1:]


def least_phase_information(ties: np.ndarray) -> float:
    """The information on the least known difference of the chains' phases, from that on each pair:
    the second eigenvalue of their graph's Laplacian."""
    return float(np.linalg.eigvalsh(np.diag(ties.sum(axis=1)) - ties)[1:2].min(initial=np.inf))


def corrections(gains: Sequence[complex]) -> np.ndarray:
    """The factors that equalise chains with these gains: their inverses, and 0 for a dead one."""
    sizes = [abs(gain) if cmath.isfinite(gain) else 0 for gain in gains]
    if not (least := _DEAD * max(sizes)):
        return np.ones(len(gains))
    return np.array([1 / g if size > least else 0.0 for g, size in zip(gains, sizes, strict=True)])


def inconsistency(beams: np.ndarray, invert: np.ndarray, readings: np.ndarray) -> np.ndarray:
    """H such that cᴴ·H·c is what no wavefront explains of the readings, each scaled by its c."""
    states, chains = readings.shape
    channels = np.einsum("msk,sk->ms", invert.reshape(-1, states, chains), readings)
    seen = np.einsum("sk,skm->sm", readings.conj(), beams.reshape(states, chains, -1))
    return np.diag((np.abs(readings) ** 2).sum(axis=1)) - seen @ channels


def state_phases(beams: np.ndarray, invert: np.ndarray, readings: np.ndarray) -> np.ndarray:
    """A first estimate of the states' phases with which one wavefront explains all readings."""
    units = readings / np.linalg.norm(readings, axis=1, keepdims=True)
    return np.angle(np.linalg.eigh(inconsistency(beams, invert, units))[1][:, 0])
