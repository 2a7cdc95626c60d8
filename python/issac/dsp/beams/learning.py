"""Beams that are learnt from the sweeps' samples, with no geometry and no pilots.

The signal's covariance at the elements is averaged over the sweeps that hold a signal, and the
beams are those that capture the most of it. They replace steered beams where they are better.
"""

import numpy as np

from ..channel.cross_spectra import power
from ..channel.model import Channel
from ..model.codebook import Codebook
from ..model.holding import Held
from .chain_balance import ChainBalance
from .design import best_beams, captured, principal_modes
from .probes import ProbeBeams
from .sweep_modes import SweepModes, normalised, strongest_probe, sweep_modes

_MODES_A_CHAIN = 4  # of the covariance that are remembered
_UNMOVED = 0.75  # the share of a sweep's power that the old modes capture, if only noise differs
_NEW_GAINS = 0.25  # the relative change of the chains' factors that outdates the old modes
_MISDIRECTED = 2.0  # a probe's power over the held beam's, from which that beam is wrong
_ON_TARGET = 0.9  # a held beam's power over the best one's, from which it is kept
# The learnt beams' power over the steered ones', from which they are used: when scored on a later
# sweep, and when scored on the samples that they were learnt from, which flatters them.
_BETTER, _SURELY_BETTER = 1.02, 1.25
_OVERFIT = 10.0  # coefficients' errors that each learnt beam may have fitted
_DEVIATIONS = 2.0  # by which the scores on later sweeps must differ, to change over
_SCORES_KEPT = 0.7  # from one sweep to the next
_WORTH_A_CHAIN = 0.015  # of the power


class BeamLearner:
    """memory: sweeps with a signal over which the covariance is averaged.
    streams: how many transmitters the beams must serve.
    """

    def __init__(self, codebook: Codebook, memory: int, streams: int) -> None:
        self._codebook, self._probes = codebook, ProbeBeams(codebook)
        self._kept, self._streams = 1 - 1 / max(memory, 1), max(streams, 1)
        self._modes = np.zeros((codebook.elements, 0), complex)  # of the sum over the sweeps
        self._latest = self._modes  # of the last sweep alone
        self._sweeps = 0.0  # the total weight in that sum
        self._error = 0.0
        self._is_coherent = False  # whether a regression has tied the states' phases together
        self._has_held_well = False
        self._comparison = _CrossValidation()
        self.balance = ChainBalance(self._probes)
        #: Whether the last sweep held a signal.
        self.has_heard = False

    @property
    def channel(self) -> Channel | None:
        """One bin, with a column for each mode of the covariance, over the noise's power."""
        return flat_channel(self._modes / np.sqrt(self._sweeps)) if self._modes.size else None

    def update(self, samples: np.ndarray, phase: int, held: Held, suggested: np.ndarray) -> None:
        """Learn from a sweep's (time, chains) samples, which start at this place in the cycle.

        suggested: as for `ChainBalance.update`.
        """
        self.has_heard, clean = False, normalised(samples)
        if clean is None:
            return
        states, before = self._probes.states(len(clean), phase), self.balance.factors
        self.balance.update(clean, states, held, suggested)
        factors = self.balance.factors
        sweep = sweep_modes(self._probes, clean * factors.astype(np.complex64), states, held)
        if not sweep.modes.size:
            return
        self.has_heard, self._error, self._latest = True, sweep.error, sweep.modes
        self._comparison.score(sweep)
        is_first = bool(sweep.unshrunk.size) and not self._is_coherent
        self._is_coherent |= is_first
        is_outdated = is_first or self.balance.differs_from(before, _NEW_GAINS)
        self._average(sweep.modes, 0 if is_outdated else self._kept)
        if held and self._streams == 1 and not self._has_held_well:
            # Unequal chains can mislead the first beams so far that the held one is too weak to
            # measure the chains by. A single probing beam does not depend on their gains.
            beam, ratio = strongest_probe(self._probes, clean, states, held)
            self._has_held_well = ratio < 1
            if ratio > _MISDIRECTED and np.all(factors == 1):
                self._modes = beam[:, None] * np.linalg.norm(self._modes[:, 0])
                self._is_coherent = False

    def beams(self, held: Held) -> np.ndarray:
        """The best (elements, chains) weights. Held beams stay if they are nearly the best."""
        channel = self._fair_channel()
        weights = best_beams(channel, self._codebook, lead=self._streams)
        if held:
            own = captured(np.transpose([*held.values()]), channel.response[0])
            if own > _ON_TARGET * captured(weights[:, : len(held)], channel.response[0]):
                return best_beams(channel, self._codebook, held, self._streams)
        return weights

    def improve(
        self, steered: np.ndarray, on_paths: list[int], trusts_paths: bool, held: Held
    ) -> np.ndarray:
        """The steered (elements, chains) weights, or learnt ones where those are better.

        on_paths: the chains that point at a path, rather than at a candidate direction.
        trusts_paths: whether the paths explain the sweep, so that the candidates are sound too.
        """
        has_gains = np.any(self.balance.factors != 1)
        if trusts_paths and on_paths and (has_gains or self._streams > 1) and not self._is_coherent:
            return steered  # the modes rest on chain gains that no search has checked
        learnt = self.beams(held)
        if not steered.any():
            return learnt
        used = np.flatnonzero(steered.any(axis=0)).tolist() if trusts_paths else on_paths
        if spare := steered.shape[1] - len(used):
            fixed = {chain: steered[:, chain] for chain in used}
            filled = best_beams(self._fair_channel(), self._codebook, fixed, 0)
            if self._exceeds(filled, steered, 1 + _WORTH_A_CHAIN, spare):
                steered = filled
        self._comparison.rivals = learnt, steered
        is_sure = self._exceeds(learnt, steered, _SURELY_BETTER, steered.shape[1])
        return learnt if self._comparison.prefers_learnt or is_sure else steered

    def _exceeds(self, new: np.ndarray, old: np.ndarray, ratio: float, fitted: int) -> bool:
        """Whether new beams capture `ratio` times the power of old ones, beyond the noise that so
        many fitted beams capture. The last sweep must agree, since the average lags a moving path.
        """
        total, latest = (
            captured(new, modes) - ratio * captured(old, modes)
            for modes in (self._modes, self._latest)
        )
        return latest > 0 and total / self._sweeps > _OVERFIT * self._error * fitted

    def _average(self, modes: np.ndarray, kept: float) -> None:
        """Add a sweep's modes. The past counts for less, the further the channel has moved."""
        chains = self._codebook.chains
        modes = principal_modes(modes, _MODES_A_CHAIN * chains)
        if self._modes.size:
            old, new = self._modes[:, :chains], modes[:, :chains]
            share = captured(old / (np.linalg.norm(old, axis=0) + 1e-30), new) / power(new).sum()
            kept *= min(share / _UNMOVED, 1) ** 4
        both = np.hstack([np.sqrt(kept) * self._modes, modes])
        self._modes = principal_modes(both, _MODES_A_CHAIN * chains)
        self._sweeps = kept * self._sweeps + 1

    def _fair_channel(self) -> Channel:
        """For several streams, each mode counts by its capacity, so weak ones get a beam too."""
        modes = self._modes / np.sqrt(self._sweeps)
        if self._streams > 1:
            powers = power(modes).sum(axis=0) + 1e-30
            modes = modes * np.sqrt(np.log1p(powers) / powers)
        return flat_channel(modes)


class _CrossValidation:
    """Scores each sweep's learnt and steered beams on the next sweep, which neither has seen."""

    def __init__(self) -> None:
        #: The last learnt and steered weights.
        self.rivals: tuple[np.ndarray, np.ndarray] | None = None
        self.prefers_learnt = False
        self._lead = self._variance = 0.0

    def score(self, sweep: SweepModes) -> None:
        if not (self.rivals and sweep.unshrunk.size):
            return
        learnt, steered = (captured(weights, sweep.unshrunk) for weights in self.rivals)
        # Only the power that one set captures and the other does not makes their difference noisy.
        apart = 2 * captured(np.hstack(self.rivals), sweep.unshrunk) - learnt - steered
        self._lead = _SCORES_KEPT * self._lead + learnt - _BETTER * steered
        self._variance = _SCORES_KEPT**2 * self._variance + 2 * sweep.error * max(apart, 0)
        if abs(self._lead) > _DEVIATIONS * np.sqrt(self._variance):
            self.prefers_learnt = self._lead > 0


def flat_channel(columns: np.ndarray) -> Channel:
    """(elements, columns) as a channel with one bin, in white noise of unit power."""
    return Channel(columns[None], np.eye(len(columns), dtype=np.float32)[None])
