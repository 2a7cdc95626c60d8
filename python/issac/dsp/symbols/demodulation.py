"""From a lock to a window's symbols, in rounds: estimate the channel, equalise, synchronise.

The first round knows only the pilots. Each later one learns from the symbols of the last.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..channel import blockwise
from ..channel.multipath import BlockSamples
from ..equalise.linear_equaliser import Equaliser
from ..equalise.weights import Combiner
from ..frontend.dc import power
from .carrier import CarrierRecovery, Recovered, linear_estimates, pilot_error, spin
from .timing import Training, retime, survey
from .window import WILD, Lock, Window

_MOST_ROUNDS = 12
_FIRST_HORIZON = 128  # data symbols that a rough symbol rate still keeps in time
_TRAINING_SYMBOLS, _TRAINING_BLOCKS = 2048, 3  # at least, for the timing and the paths' delays
_SETTLED = 0.03  # of the error, or 0.13 dB: a smaller gain is left to the next window
_UNCHANGED = 0.25  # of the error: a change of the decisions that hardly moves the channel
_HARDLY_BETTER = 0.7  # of the last round's error; the next round would gain under 0.2 dB
_SAME_DELAY = 0.2  # symbols, which refining a delay makes up
_STEADY = 0.04  # of the error, by which an equaliser may do worse before it is designed again
_LAST = slice(-1, None)


@dataclass(frozen=True)
class Demodulated:
    """One round's result. Its symbols are (blocks, pilots + data), for pilots of unit power.

    lock: where they were read. after: the lock to go on with; it has an alphabet if they decided.
    gains: (blocks or 1, paths, dimensions) of the channel, at each block's start.
    context: the equaliser's output, with the margins on both sides of each block.
    """

    recovered: Recovered
    lock: Lock
    after: Lock
    equaliser: Equaliser
    gains: np.ndarray
    context: np.ndarray

    @property
    def error(self) -> np.ndarray:
        return self.recovered.error

    @cached_property
    def last_taps(self) -> np.ndarray | None:
        """The last block's equaliser on the samples, ahead of the matched filter; None if it
        changes within the block."""
        if self.equaliser.taps.shape[1] > 1:
            return None
        return self.equaliser.of(_LAST).at_sample_rate(self.lock.step, self.lock.carrier)


class Demodulator:
    """For the first so many `blocks` of a window.

    semi_blind: the data help to estimate the channel. Otherwise they only follow the carrier.
    """

    def __init__(self, window: Window, blocks: int, semi_blind: bool, combiner: Combiner) -> None:
        self._window, self._blocks, self._pilots = window, blocks, window.pilots
        self._semi_blind, self._combiner = semi_blind, combiner
        self._length = window.frame.block_symbols

    def __call__(self, lock: Lock, is_new: bool, surveys: bool) -> Demodulated:
        """If it `surveys`, it looks for the paths and the alphabet. Else it refines the lock's."""
        self._recovery, length = CarrierRecovery(self._window, lock.alphabet, surveys), self._length
        # A new lock's symbol rate is rough, unless the pilots of several blocks have given it.
        is_rough = is_new and self._blocks < 3 and self._window.frame.sps > 1
        horizon = min(length, len(self._pilots) + _FIRST_HORIZON) if is_rough else length
        prior, results, is_aligned = lock, [], False
        surveyed: set[bool] = set() if surveys else {False, True}  # without and with decisions
        last = self._first_round(lock, horizon)
        for done in range(rounds := _MOST_ROUNDS + int(np.log2(length / horizon))):
            horizon = horizon if done < rounds - 1 else length
            last, promise, is_unchanged = self._next_round(last, prior, horizon)
            results += [last] * (horizon == length)
            is_decided = bool(last.recovered.is_decided.any())
            if is_decided not in surveyed and (promise < _SETTLED or done):
                surveyed.add(is_decided)
                if other := self._on_other_paths(last):
                    last, prior = other, replace(other.after, timing_spread=_SAME_DELAY)
                    continue
            if horizon < length and promise < 10 * _SETTLED:
                horizon = min(length, 3 * horizon) if is_decided else length
            elif promise < _SETTLED and is_unchanged:
                is_changed = not is_aligned and self._recovery.align(last.recovered)
                last.after.alphabet = last.after.alphabet and self._recovery.alphabet
                if not is_changed or done == rounds - 1:
                    break
                results, is_aligned = [], True
        best = min(results, key=lambda result: np.log(result.error + 1e-12).mean())
        is_worse = best.after.alphabet and results[-1].error.mean() > 1.1 * best.error.mean()
        return best if is_worse else results[-1]

    def resume(self, lock: Lock, before: Demodulated) -> Demodulated | None:
        """For a window that an earlier one's `last_taps` have combined, if each block keeps that
        one's error. Only the synchroniser runs, on one stream."""
        if (
            not np.abs(self._window.samples.view(np.float32)).max() < WILD**0.5
        ):  # at about unit power
            return None
        flat, expected = replace(lock, delays=np.zeros(1)), before.error.mean()
        through = Equaliser(np.ones((1, 1, 1, 1), np.complex64), np.full(1, expected), 1)
        self._recovery = CarrierRecovery(self._window, lock.alphabet, may_classify=False)
        samples = self._window.matched(flat, self._blocks, self._length)
        result = self._synchronised(samples, flat, through, before.gains[_LAST], noise=expected)
        changes = np.log(result.error / expected)
        is_steady = abs(changes.mean()) < _STEADY and np.abs(changes).max() < 5 / self._length**0.5
        if not (is_steady and result.recovered.is_decided.all()):
            return None
        result, promise = self._retimed(result, flat, 0.0)
        after, equaliser = replace(result.after, delays=lock.delays), before.equaliser.of(_LAST)
        result = replace(result, lock=lock, after=after, equaliser=equaliser)
        return result if promise < _SETTLED else None

    def _first_round(self, lock: Lock, horizon: int) -> Demodulated:
        samples = self._window.matched(lock, self._blocks, horizon)
        estimate = self._window.from_pilots(lock, self._blocks)
        first = self._equalised(samples, lock, estimate)
        is_flat = len(lock.delays) == 1 < self._window.dimensions and self._semi_blind
        if first.after.alphabet or not (is_flat and blockwise.is_repetitive(self._pilots)):
            return first
        estimate = blockwise.by_constant_modulus(samples, self._pilots, estimate)
        blind = self._equalised(samples, lock, estimate)
        return blind if blind.after.alphabet else first

    def _next_round(
        self, last: Demodulated, prior: Lock, horizon: int
    ) -> tuple[Demodulated, float, bool]:
        """Also returns the share of the error that its timing should remove, and whether its
        symbols are about those of the last round."""
        lock, before, known = last.after, last.recovered, last.recovered.stream.shape[1]
        samples = self._window.matched(lock, self._blocks, horizon)
        margin, had = samples.margin, (last.context.shape[1] - known) // 2
        sent, both = np.zeros((self._blocks, horizon + 2 * margin), np.complex64), min(margin, had)
        context = last.context[:, had - both : had + known + both]
        sent[:, margin - both : margin + known + both] = linear_estimates(context, before.expected)
        sent[:, margin : margin + known] = before.sent(self._pilots)
        sent *= spin(last.lock.carrier - lock.carrier, sent.shape[1], margin)

        is_decided = before.is_decided if self._semi_blind else None
        count = len(self._pilots)
        estimate = blockwise.from_symbols(samples, lock.delays, sent, known, count, is_decided)
        noise = before.decisions.true_noise if before.decisions else np.inf
        new = self._equalised(samples, lock, estimate, noise)
        is_unchanged = (
            new.recovered.is_decided.sum() <= before.is_decided.sum() and known == horizon
        )
        if self._semi_blind and before.is_decided.any():
            change = power(new.recovered.sent(self._pilots) - sent[:, margin : margin + horizon])
            is_unchanged &= (change / new.equaliser.error)[
                before.is_decided
            ].mean() < _UNCHANGED * horizon
        else:
            is_unchanged &= np.median(new.error / last.error) > _HARDLY_BETTER
        new, promise = self._retimed(new, prior, estimate.delay_step)
        return new, max(promise, estimate.promise), is_unchanged

    def _on_other_paths(self, last: Demodulated) -> Demodulated | None:
        """A round to go on from, if a survey finds other paths than the last one's."""
        delays, old = survey(self._window, last.lock, self._training(last)), last.lock
        is_alike = len(delays) == len(old.delays)
        if is_alike and np.abs(np.sort(delays) - np.sort(old.delays)).max() < _SAME_DELAY:
            return None
        lock = replace(last.after, start=old.start, step=old.step).with_delays(delays)
        if self._semi_blind and last.recovered.is_decided.all():
            return replace(last, after=lock)
        return self._first_round(lock, last.recovered.stream.shape[1])

    def _equalised(
        self,
        samples: BlockSamples,
        lock: Lock,
        estimate: blockwise.Estimate,
        noise: np.ndarray | float = np.inf,
    ) -> Demodulated:
        equaliser = Equaliser.design(estimate.paths, samples, self._combiner)
        gains = estimate.paths.at(-np.ones(1))[:, 0]
        return self._synchronised(samples, lock, equaliser, gains, estimate.optimism, noise)

    def _synchronised(
        self,
        samples: BlockSamples,
        lock: Lock,
        equaliser: Equaliser,
        gains: np.ndarray,
        optimism: float = 1.0,
        noise: np.ndarray | float = np.inf,
    ) -> Demodulated:
        context = equaliser(samples)
        stream = context[:, samples.margin :][:, : samples.length]
        expected = pilot_error(stream, self._pilots, equaliser.error) * optimism
        recovered = self._recovery(stream, lock, expected, gains.reshape(len(gains), -1), noise)
        offset, spread = recovered.offset or (0.0, lock.carrier_spread)
        after = replace(lock, carrier=lock.carrier + offset, carrier_spread=spread)
        after.alphabet = self._recovery.alphabet if recovered.decisions else None
        return Demodulated(recovered, lock, after, equaliser, gains, context)

    def _retimed(
        self, result: Demodulated, prior: Lock, delay_step: np.ndarray | float
    ) -> tuple[Demodulated, float]:
        """With better timing and delays to go on with, and the share of the error they remove."""
        read, offset = replace(result.after, carrier=result.lock.carrier), result.recovered.offset
        lock, promise = retime(self._window, prior, read, self._training(result), not offset)
        lock.carrier += offset[0] if offset else 0
        # The timing has taken the part of the delays' step that all paths share.
        shares = power(result.gains).sum(axis=0) + 1e-30
        delays = lock.delays + delay_step - np.sum(delay_step * shares) / shares.sum()
        return replace(result, after=lock.with_delays(delays)), promise

    def _training(self, result: Demodulated) -> Training:
        """A few decided blocks, spread over the window, or else the pilots of all."""
        recovered, blocks, known = result.recovered, np.arange(self._blocks), len(self._pilots)
        error = recovered.expected
        if recovered.decisions and recovered.is_decided.any():
            blocks, known = blocks[recovered.decisions.is_locked], recovered.stream.shape[1]
            error = recovered.error
            count = min(len(blocks), max(_TRAINING_BLOCKS, _TRAINING_SYMBOLS // known))
            blocks = blocks[np.linspace(0, len(blocks) - 1, count).round().astype(int)]
        stream, sent = recovered.stream[blocks, :known], recovered.sent(self._pilots, blocks)
        return Training(blocks, result.equaliser.of(blocks), stream, sent[:, :known], error[blocks])
