"""Beams that are learnt from the sweeps' samples, with no geometry and no pilots.

Each sweep gives the elements' signal covariance in the form F·Fᴴ: the regression of the probes on
the held chains, and what the states' covariances show beyond that. It is averaged over the sweeps
that hold a signal, and the beams are those that capture the most of it.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..channel.cross_spectra import power
from ..channel.model import Channel
from ..frontend.noise import noise_edge, noise_floor
from ..model.codebook import Codebook, whiteners
from ..model.holding import Held
from .design import best_beams, captured, principal_modes
from .probes import ProbeBeams, ProbeRegression, by_state

_LAGS = np.arange(-24, 25)  # further echoes still show in the states' covariances
_MODES_A_CHAIN = 4  # of the covariance that are remembered
_ON_TARGET = 0.9  # a held beam's power over the best one's, from which it is kept
_LEVEL_SAMPLES = 32  # over which the held chains' power shows whether the signal is on
_OFF = 0.25  # of its usual power
# The learnt beams' power over the steered ones', from which they are used. Beams of the last
# sweep are scored fairly on this one. Beams scored on their own samples look better than they are.
_BETTER, _SURELY_BETTER = 1.02, 1.25
_OVERFIT = 10.0  # coefficients' errors that each learnt beam may have fitted
_UNLIKE = 0.3  # radians or nepers by which two chains must differ, to need correcting
_DEVIATIONS = 2.0  # by which a fair score must differ, to change over
_SCORES_KEPT = 0.7  # from one sweep to the next
_WORTH_A_CHAIN = 0.015  # of the power


class BeamLearner:
    """memory: sweeps with a signal over which the covariance is averaged.
    streams: how many transmitters the beams must serve.
    """

    def __init__(self, codebook: Codebook, memory: int, streams: int) -> None:
        self._codebook, self._probes = codebook, ProbeBeams(codebook)
        self._kept, self._streams = 1 - 1 / max(memory, 1), max(streams, 1)
        self._modes = np.zeros((codebook.elements, 0), complex)
        self._weight = self._lead = self._variance = self._error = 0.0
        self._is_better = False
        self._pairs = np.zeros((codebook.chains, codebook.chains), complex)
        self._rivals: tuple[np.ndarray, np.ndarray] | None = None  # learnt and steered
        #: Whether the last sweep held a signal.
        self.has_heard = False

    @property
    def channel(self) -> Channel | None:
        """One bin, with a column for each mode of the covariance, over the noise's power."""
        if not self._modes.size:
            return None
        return flat_channel(self._modes / np.sqrt(self._weight))

    @property
    def chains_differ(self) -> bool:
        """Whether two chains have shown other gains or phases for the same beam."""
        pairs, own = self._pairs, self._pairs.diagonal().real
        is_clear = np.triu(power(pairs) > 0.5 * np.outer(own, own) + 1e-30, 1)
        ratios = (
            pairs / (np.abs(pairs) + 1e-30) * np.sqrt((own[:, None] + 1e-30) / (own + 1e-30))
        )[is_clear]
        return bool((np.abs(np.log(ratios)) > _UNLIKE).any())

    def update(self, samples: np.ndarray, phase: int, held: Held, corrections: np.ndarray) -> None:
        """Learn from a sweep's (time, chains) samples, which start at this place in the cycle.

        corrections: (chains,) factors that an angle fit has found. It finds some in any clustered
            channel, so they are used only if the chains differ.
        """
        samples = np.nan_to_num(samples, posinf=0, neginf=0)
        scale = len(samples) > _LEVEL_SAMPLES and np.median(
            np.abs(samples[:: 1 + len(samples) // 256])
        )
        self.has_heard = False
        if not scale:
            return
        samples = samples / scale
        samples[np.abs(samples) > 1e6] = 0
        samples -= samples.mean(axis=0)
        states = self._probes.states(len(samples), phase)
        if held:
            self._pairs = self._kept * self._pairs + self._probes.pairs(samples, states, list(held))
        if self.chains_differ:
            samples = samples * corrections.astype(np.complex64)
        shrunk, unshrunk = self._measure(samples, states, held)
        if not shrunk.size:
            return
        self.has_heard, kept = True, self._kept
        # The error of one beam's coefficient, over the noise.
        self._error = len(self._probes.beams) / (len(samples) * (samples.shape[1] - len(held)))
        if self._rivals and unshrunk.size:
            self._compare(self._rivals, unshrunk)
        if self._modes.size:
            # The past counts for less, the further the channel has moved from it.
            old, new = (each[:, : self._codebook.chains] for each in (self._modes, shrunk))
            basis = old / (np.linalg.norm(old, axis=0) + 1e-30)
            likeness = captured(basis, new) / power(new).sum()
            kept *= min(likeness / 0.75, 1) ** 4
        both = np.hstack([np.sqrt(kept) * self._modes, shrunk])
        self._modes = principal_modes(both, _MODES_A_CHAIN * self._codebook.chains)
        self._weight = kept * self._weight + 1

    def beams(self, held: Held) -> np.ndarray:
        """The best (elements, chains) weights. A held beam stays if it is nearly the best."""
        channel = self._fair_channel()
        weights, modes = (
            best_beams(channel, self._codebook, lead=self._streams),
            channel.response[0],
        )
        leads = weights[:, : len(held)]
        if held and captured(np.transpose([*held.values()]), modes) > _ON_TARGET * captured(
            leads, modes
        ):
            return best_beams(channel, self._codebook, held, self._streams)
        return weights

    def improve(
        self, steered: np.ndarray, on_paths: list[int], trusts_paths: bool, held: Held
    ) -> np.ndarray:
        """The steered (elements, chains) weights, or learnt ones where those are better.

        on_paths: the chains that point at a path, rather than at a candidate direction.
        """
        modes, learnt = self._modes, self.beams(held)
        spare = [k for k in range(steered.shape[1]) if k not in on_paths]
        if spare and not (trusts_paths and steered[:, spare].any(axis=0).all()):
            fixed = {
                k: steered[:, k]
                for k in range(steered.shape[1])
                if k in on_paths or (trusts_paths and steered[:, k].any())
            }
            filled = best_beams(self._fair_channel(), self._codebook, fixed, 0)
            if captured(filled, modes) > (1 + _WORTH_A_CHAIN) * captured(steered, modes):
                steered = filled
        self._rivals = learnt, steered
        lead = captured(learnt, modes) - _SURELY_BETTER * captured(steered, modes)
        is_sure = lead > _OVERFIT * self._error * steered.shape[1] * self._weight
        return learnt if self._is_better or is_sure else steered

    def _compare(self, rivals: tuple[np.ndarray, np.ndarray], modes: np.ndarray) -> None:
        """Cross-validation: score the last learnt and steered beams on a new sweep."""
        learnt, steered = (captured(weights, modes) for weights in rivals)
        apart = 2 * captured(np.hstack(rivals), modes) - learnt - steered
        variance = 2 * self._error * max(apart, 0)
        self._lead = _SCORES_KEPT * self._lead + learnt - _BETTER * steered
        self._variance = _SCORES_KEPT**2 * self._variance + variance
        if abs(self._lead) > _DEVIATIONS * np.sqrt(self._variance):
            self._is_better = self._lead > 0

    def _fair_channel(self) -> Channel:
        """For several streams, each mode counts by its capacity, so weak ones get a beam too."""
        modes = self._modes / np.sqrt(self._weight)
        powers = power(modes).sum(axis=0) + 1e-30
        return flat_channel(modes * np.sqrt(np.log1p(powers) / powers) ** (self._streams > 1))

    def _measure(
        self, samples: np.ndarray, states: np.ndarray, held: Held
    ) -> tuple[np.ndarray, np.ndarray]:
        """F of one sweep, over the noise's amplitude; and the regression's part of it, unshrunk."""
        book = self._codebook
        chains = [chain for chain in range(book.chains) if chain not in held]
        regressed = unshrunk = np.zeros((book.elements, 0), complex)
        if held:
            references = samples[:, list(held)]
            levels = uniform_filter1d(power(references).sum(axis=1), _LEVEL_SAMPLES)
            regression = ProbeRegression(self._probes, _LAGS, len(held))
            is_on = levels > _OFF * (levels @ levels) / levels.sum()
            regression.add(samples, np.where(is_on, states, -1), references, chains)
            found = regression.solve()
            # A held beam shares noise with the probes that overlap it, which is no signal.
            if found and levels[is_on].mean() > 1.5 * len(held) * found.noise:
                sizes, axes = np.linalg.eigh(found.gram)
                root = axes.conj() * np.sqrt(np.maximum(sizes, 0))
                regressed, unshrunk = (
                    found.taps.T @ root,
                    found.unshrunk.T @ root / found.noise**0.5,
                )
                probed = (book.weights.conj().swapaxes(1, 2) @ found.taps.T)[states]
                samples = samples - np.einsum("tkl,tl->tk", probed, regression.lagged(references))
        beyond, noise = _from_covariances(samples[:, chains], states, book.weights[:, :, chains])
        modes = np.hstack([regressed, beyond]) / np.sqrt(noise)
        return principal_modes(
            modes, _MODES_A_CHAIN * book.chains
        ) if modes.size else modes, unshrunk


def flat_channel(columns: np.ndarray) -> Channel:
    """(elements, columns) as a channel with one bin, in white noise of unit power."""
    return Channel(columns[None], np.eye(len(columns), dtype=np.float32)[None])


def _from_covariances(
    samples: np.ndarray, states: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, float]:
    """The eigenvectors that stand out in each state, at the elements; and the noise's power."""
    grouped, counts = by_state(states, len(weights), samples)
    is_used = counts > 1
    if not is_used.any():
        return np.zeros((weights.shape[1], 0)), 1.0
    grouped, counts, weights = grouped[is_used], counts[is_used], weights[is_used]
    white = whiteners(weights, 1e-3)
    covariances = grouped.swapaxes(1, 2) @ grouped.conj() / counts[:, None, None]
    sizes, axes = np.linalg.eigh(white @ covariances @ white)
    noise = noise_floor(sizes, counts) + 1e-30
    is_signal = sizes > noise * noise_edge(sizes.shape[1], counts, margin=4)[:, None]
    passes = max(weights.size / weights.shape[1] ** 2, 1)  # over each direction
    columns = (weights @ white @ axes) * np.sqrt(np.maximum(sizes - noise, 0) / passes)[:, None]
    return columns.swapaxes(1, 2)[is_signal].T, float(noise)
