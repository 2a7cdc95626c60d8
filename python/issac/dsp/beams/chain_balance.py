"""The RF chains' relative gains, from searches alone: no geometry and no known source.

A search gives linear equations in the factors c that equalise the chains. Two chains that probe
with the same beam must agree. A held beam is a sum of probing beams, so its chain must agree with
that sum of their readings. The equations of all searches are solved by weighted least squares.
"""

from itertools import pairwise

import numpy as np

from ..channel.cross_spectra import power
from ..model.holding import Held
from .probes import ProbeBeams, by_state

_KEPT = 0.95  # of the equations' weight, from one search to the next, since gains drift
_CLEAR = 10.0  # an equation's power over its noise, under which the noise would bias the result
_MODEL_ERROR = 0.03**2  # relative variance of any reading, as from imperfect phase shifters
_OUTSIDE = 0.01  # the share of a held beam that may lie outside the span of the probes
_SIZE_SPREAD = 0.3  # the prior deviation of a factor's size
_LARGEST = 4.0  # factor; a chain that needs more is taken to be faulty
_SIGNIFICANT = 12.0  # chi-square, which three needless factors gain in under 0.1% of fits
_DETERMINED = 0.05**-2  # the information at which every ratio is known within 5%
_UNSEEN = 0.1  # radians or nepers, about the error of an angle fit's gains
_ROUNDS = 30


class ChainBalance:
    """Estimates the factors that equalise the chains."""

    def __init__(self, probes: ProbeBeams) -> None:
        self._probes, chains = probes, probes.codebook.chains
        self._normal = np.zeros((chains, chains), complex)  # Σ eᴴ·e over the equations e·c = 0
        self._shares = np.zeros(chains)  # of those equations that involve each chain
        #: (chains,) factors for the samples.
        self.factors = np.ones(chains, complex)
        #: Whether the chains differ by more than the searches so far can resolve. Holding another
        #: chain gives the equations that are missing.
        self.is_ambiguous = False
        self._double_ratios = _double_ratios(probes.numbers)

    @property
    def may_be_elements(self) -> bool:
        """Whether equal chains behind imperfect elements could have given these factors: they
        change no ratio of two beams that a sweep measures twice, and no search asks for them."""
        if not len(self._double_ratios) or np.all(self.factors == 1):
            return False
        ratios = np.prod(self.factors**self._double_ratios, axis=1)
        gain = self._misfit(np.ones(len(self.factors))) - self._misfit(self.factors)
        return bool(np.abs(np.log(ratios)).max() < _UNSEEN and gain < _SIGNIFICANT)

    def differs_from(self, factors: np.ndarray, by: float) -> bool:
        """Whether other factors are so far from these, relatively and but for a common one."""
        sizes = power(factors).sum() * power(self.factors).sum()
        return bool(abs(np.vdot(factors, self.factors)) ** 2 < (1 - by**2) * sizes)

    def update(
        self, samples: np.ndarray, states: np.ndarray, held: Held, suggested: np.ndarray
    ) -> None:
        """Take a sweep's (time, chains) samples, and the state of each or -1.

        suggested: (chains,) factors from an angle fit, with 0 for a dead chain. That fit also
            finds some in a clustered channel, so they are used only until a search refutes them.
        """
        if held:
            self._normal, self._shares = _KEPT * self._normal, _KEPT * self._shares
        for reference in held:
            rows, variances = self._equations(samples, states, held, reference)
            sizes = power(rows).sum(axis=1)
            rows = rows / np.sqrt(variances + _MODEL_ERROR * sizes + 1e-30)[:, None]
            rows = rows[sizes > _CLEAR * variances]
            self._normal += rows.conj().T @ rows
            self._shares += (power(rows) / power(rows).sum(axis=1, keepdims=True)).sum(axis=0)
        self.is_ambiguous = False
        if not suggested.all():
            self.factors = suggested.astype(complex)
            return
        simplest = min(suggested, np.ones(len(suggested)), key=self._misfit)
        fitted = min(self._fitted(self.factors), self._fitted(simplest), key=self._misfit)
        # The factor 2 allows for a noise that was underestimated.
        if self._misfit(simplest) > 2 * self._misfit(fitted) + _SIGNIFICANT:
            self.factors = fitted
            self.is_ambiguous = np.linalg.eigvalsh(self._normal)[1] < _DETERMINED
        else:
            self.factors = simplest.astype(complex)

    def _equations(
        self, samples: np.ndarray, states: np.ndarray, held: Held, reference: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """(equations, chains) rows e with e·c = 0, and the variance of each."""
        probes, book = self._probes, self._probes.codebook
        grouped, counts = by_state(states, book.states, samples)
        energies = power(grouped).sum(axis=1).astype(float)
        own = energies[:, [reference]] + 1e-30
        readings = np.einsum("stk,st->sk", grouped, grouped[..., reference].conj()) / own
        noises = (energies - power(readings) * own).clip(0) / np.maximum(counts - 1, 1)[:, None]

        is_probe = np.outer(counts > 2, ~np.isin(np.arange(book.chains), list(held)))
        if not is_probe.any():
            return np.zeros((0, book.chains)), np.zeros(0)
        beams, chains = probes.numbers[is_probe], np.nonzero(is_probe)[1]
        variances = (noises / own)[is_probe]
        single = readings[is_probe][:, None] * np.eye(book.chains)[chains]

        order = np.argsort(beams, kind="stable")
        first, second = order[:-1], order[1:]
        is_pair = (beams[first] == beams[second]) & (chains[first] != chains[second])
        first, second = first[is_pair], second[is_pair]
        rows, errors = [single[first] - single[second]], [variances[first] + variances[second]]

        visits = np.bincount(beams, minlength=len(probes.beams))
        # Noise that is added after the beams is in the reference alone.
        unshared = np.median(noises[is_probe]) * counts.sum() / own.sum()
        for chain, beam in held.items():
            shares = probes.duals(visits > 0) @ beam.conj()
            if power(shares @ probes.beams.conj() - beam.conj()).sum() < _OUTSIDE:
                shares = shares[beams] / visits[beams]
                row = shares @ single
                row[chain] -= own[:, 0] @ readings[:, chain] / own.sum()
                rows.append(row[None])
                errors.append([power(shares) @ variances + unshared**2])
        return np.vstack(rows), np.concatenate(errors)

    def _misfit(self, factors: np.ndarray) -> float:
        """Chi-square. As in total least squares, scaling a chain also scales its noise."""
        scale = (self._shares @ power(factors) + 1e-30) / (self._shares.sum() + 1e-30)
        return float(np.vdot(factors, self._normal @ factors).real / scale)

    def _fitted(self, factors: np.ndarray) -> np.ndarray:
        """The least misfit near these factors, with the prior that all have about the same size."""
        step = np.linalg.inv(_SIZE_SPREAD**2 * self._normal + np.eye(len(factors)))
        for _ in range(_ROUNDS):
            factors = step @ np.exp(1j * np.angle(factors))
        sizes = np.abs(factors) / (np.median(np.abs(factors)) + 1e-30)
        phases = np.angle(factors * factors[0].conj())
        return np.asarray(sizes.clip(1 / _LARGEST, _LARGEST) * np.exp(1j * phases))


def _double_ratios(numbers: np.ndarray) -> np.ndarray:
    """(ratios, chains) exponents of the chains' gains in a ratio of two beams, over the same ratio
    in another state. numbers: the beam of each (state, chain)."""
    units, seen, rows = np.eye(numbers.shape[1], dtype=int), dict[tuple[int, int], np.ndarray](), []
    for beams in numbers.tolist():
        for first, second in pairwise(np.argsort(beams)):
            ratio = units[first] - units[second]
            rows.append(ratio - seen.setdefault((beams[first], beams[second]), ratio))
    return np.array([row for row in rows if row.any()])
