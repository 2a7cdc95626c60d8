"""Carrier recovery on the combined stream, and the check of each block's error."""

from dataclasses import dataclass, replace

import numpy as np

from ..frontend.dc import power
from . import tones
from .alphabets import Alphabet, Decisions, classify, pilot_phases
from .window import Lock, Window

_CLASSIFIED_BLOCKS, _CLASSIFIED_SYMBOLS = 8, 256
_COARSER = 0.08  # of the power: an unexplained error this large means too coarse a constellation
_CONTRADICTS = 3  # times the error that the pilots promise, which is beyond chance for 4 or more
_MOST_TURN = 0.35  # cycles over the pilots; a Zadoff-Chu match a symbol off needs a whole one
_PILOTS_BIAS = 0.03  # cycles over the pilots, by which other paths may bias their carrier
_LEAST_SPREAD = 0.02  # cycles over a block, by which its carrier may differ from the others'
_FEWEST_DATA = 8  # symbols in a block; fewer fit some constellation by chance
_RELIABLE = 0.4  # the error, -4 dB, above which decisions may confirm a wrong channel
# Of the pilots' error beyond the data's, in a block that has locked before and in another. The
# equaliser errs at a block's start if the last block's channel was different.
_LEEWAYS = 0.3, 0.01
_WRONG_SIZE = 0.3  # by which the data's size may differ from their constellation's


@dataclass(frozen=True)
class Recovered:
    """A (blocks, symbols) stream, and what carrier recovery made of it.

    expected: each block's error by its pilots, without any from the carrier.
    symbols: without the carrier. error: each block's, against what was sent.
    turns: (blocks,) phasors that were taken out at each block's start.
    is_decided: the blocks whose decisions are right often enough to learn the channel from.
    offset: the stream's carrier and its spread in cycles a symbol, if the data show them.
    """

    stream: np.ndarray
    expected: np.ndarray
    symbols: np.ndarray
    error: np.ndarray
    turns: np.ndarray
    is_decided: np.ndarray
    decisions: Decisions | None
    offset: tuple[float, float] | None

    def sent(self, pilots: np.ndarray, blocks: slice | np.ndarray = slice(None)) -> np.ndarray:
        """What the stream would be without noise: the pilots, then decisions or else estimates."""
        sent, count = linear_estimates(self.stream[blocks], self.expected[blocks]), len(pilots)
        turning = spin(self.offset[0] if self.offset else 0, count, (count - 1) / 2)
        sent[:, :count] = pilots * turning * self.turns[blocks, None]
        if found := self.decisions:
            decided = found.known[blocks] * found.phasors[blocks] * found.turns[blocks]
            return np.where(self.is_decided[blocks, None], decided, sent)
        return sent


class CarrierRecovery:
    """For one window's streams: by decisions, or else by the data's powers, or by the pilots alone.

    alphabet: the data's, as far as it is known. may_classify: whether to look for one if not.
    """

    def __init__(self, window: Window, alphabet: Alphabet | None, may_classify: bool) -> None:
        self._frame, self._pilots = window.frame, window.pilots
        self.alphabet, self._may_classify = alphabet, may_classify or bool(alphabet)
        self._may_classify &= window.frame.data >= _FEWEST_DATA

    def __call__(
        self,
        stream: np.ndarray,
        lock: Lock,
        expected: np.ndarray,
        gains: np.ndarray,
        noise: np.ndarray | float = np.inf,
    ) -> Recovered:
        """expected: each block's error by its pilots. noise: by earlier decisions, if any.
        gains: (blocks, values) of the channel, whose turning also shows the carrier."""
        count, length, spread = len(self._pilots), stream.shape[1], lock.carrier_spread
        self._leeway = np.where(np.isfinite(noise), *_LEEWAYS)
        noise, turns = np.minimum(expected, noise), pilot_phases(stream, self._pilots)[:, 0]
        found = self._decide(stream, noise, self.alphabet, 0, spread)
        offset, is_decided = None, np.zeros(len(stream), bool)
        if not (found or tones.is_smooth(stream[:, count:])):
            offset = tones.carrier_from_powers(stream[:, count:], spread)
            guess = offset or (0.0, max(spread, _PILOTS_BIAS / count))
            alphabet = self._recognise(stream, noise, *guess) if self._may_classify else None
            found = self._decide(stream, noise, alphabet, *guess)
        if not found:
            symbols, error = self._undecided(stream, lock, expected, gains, offset)
            return Recovered(stream, expected, symbols, error, turns, is_decided, None, offset)

        self.alphabet = found.alphabet.drifting(np.median(found.drift[found.is_locked]))
        symbols, offset, rest = found.symbols, found.offset, ~found.is_locked
        error, size = self.alphabet.unbiased(found.error)
        symbols *= size.astype(np.float32)[:, None]
        if rest.any():
            parts = self._undecided(stream[rest], lock, expected[rest], gains, offset)
            symbols[rest], error[rest] = parts[0], parts[1] + self.alphabet.drift * length / 2
        # Where the pilots promise decisions and get none, the data have another constellation, or
        # are spoilt, and the pilots' error says nothing of them.
        failed = rest & (found.error > _CONTRADICTS * expected)
        is_decided = (found.is_locked | (expected < 1)) & (np.median(error) < _RELIABLE)
        if failed.any():
            own = self._recognise(stream[failed], noise[failed], *offset)
            if other := self._decide(stream, noise, own, *offset):
                is_other = failed & other.is_locked & (other.error < _CONTRADICTS * expected)
                failed, is_decided = failed & ~is_other, is_decided & ~is_other
            error[failed] += 1 + found.error[failed]
        turns = np.where(rest, turns, found.phasors[:, 0] * found.turns[:, 0])
        return Recovered(stream, expected, symbols, error, turns, is_decided, found, offset)

    def align(self, last: Recovered) -> bool:
        """Measure the data's gain against the pilots'. Returns whether the alphabet has changed,
        and then gives the last decisions their new size."""
        if not (last.decisions and (before := self.alphabet)):
            return False
        self.alphabet = before.aligned(last.stream, last.decisions, len(self._pilots))
        ratio = self.alphabet.gain / before.gain
        last.decisions.known[:, len(self._pilots) :] *= np.float32(abs(ratio))
        if abs(abs(ratio) - 1) > _WRONG_SIZE:
            self.alphabet, self._may_classify = None, False
        return ratio != 1

    def _decide(
        self,
        stream: np.ndarray,
        noise: np.ndarray,
        alphabet: Alphabet | None,
        offset: float,
        spread: float,
    ) -> Decisions | None:
        """Decision-directed recovery from a carrier's `offset` and `spread`, if any block locks."""
        if not alphabet:
            return None
        count, length = len(self._pilots), stream.shape[1]
        steady = spin(offset, length, (count - 1) / 2) if offset else None
        stream = stream if steady is None else stream * steady.conj()
        found = alphabet.follow(stream, self._pilots, noise, max(spread, _LEAST_SPREAD / length))
        # Data also gather at the points when the timing is a symbol off, but the pilots do not.
        # By chance, their error may be 2 + 12 / count times the data's.
        misfit = power(found.symbols[:, :count] - self._pilots) / count
        is_locked = found.is_locked & (noise < 1)
        is_locked &= np.abs(found.frequency + offset) * count < _MOST_TURN
        is_locked &= misfit < (2 + 12 / count) * alphabet.unbiased(found.noise)[0] + self._leeway
        excess = (found.error - 2.5 * noise)[is_locked] / abs(alphabet.gain) ** 2
        if not (excess.size and np.median(excess) < _COARSER):
            return None
        phasors = found.phasors if steady is None else found.phasors * steady
        return replace(
            found, is_locked=is_locked, phasors=phasors, frequency=found.frequency + offset
        )

    def _recognise(
        self, stream: np.ndarray, noise: np.ndarray, offset: float, spread: float
    ) -> Alphabet | None:
        clearest = np.argsort(noise)[: np.clip(len(noise) // 2, 4, _CLASSIFIED_BLOCKS)]
        some = stream[clearest, : len(self._pilots) + _CLASSIFIED_SYMBOLS]
        steady = spin(-offset, some.shape[1], (len(self._pilots) - 1) / 2)
        return classify(some * steady, self._pilots, noise[clearest], spread)

    def _undecided(
        self,
        stream: np.ndarray,
        lock: Lock,
        expected: np.ndarray,
        gains: np.ndarray,
        offset: tuple[float, float] | None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Symbols without the best known constant carrier, and their error including its error."""
        length, spread = stream.shape[1], offset[1] if offset else lock.carrier_spread
        carrier = lock.carrier + (offset[0] if offset else 0)
        if not offset and abs(carrier) < 2 * spread:  # which the pilots cannot tell from none
            carrier, spread = 0.0, np.sqrt(max(carrier**2 - spread**2, 0))
        turning = not offset and tones.carrier_from_turns(gains, self._frame.block_symbols, carrier)
        carriers, variance = turning or (carrier, (2 * np.pi * length * spread) ** 2 / 3)
        # A symbol that is read late errs about as a turned one does.
        variance += (self._frame.sps > 1) * (lock.clock_spread * length) ** 2 / 2
        back = spin(lock.carrier - carriers, length, (len(self._pilots) - 1) / 2)
        symbols = stream * back
        symbols *= pilot_phases(symbols, self._pilots).conj()
        return symbols, expected + 2 - 2 * np.exp(-variance / 2)  # E|e^(jφ) − 1|² more


def spin(carriers: float | np.ndarray, length: int, about: float = 0.0) -> np.ndarray:
    """(carriers, symbols) phasors for cycles a symbol, which are 1 at the symbol `about`."""
    turns = np.reshape(carriers, (-1, 1)) * (np.arange(length) - about)
    phases = (2 * np.pi * (turns - np.round(turns))).astype(np.float32)
    return np.cos(phases) + 1j * np.sin(phases)


def linear_estimates(stream: np.ndarray, error: np.ndarray) -> np.ndarray:
    """An unbiased (blocks, symbols) stream with this error, scaled to the power that was sent."""
    return np.asarray(stream / np.sqrt(1 + error).astype(np.float32)[:, None])


def pilot_error(stream: np.ndarray, pilots: np.ndarray, predicted: np.ndarray) -> np.ndarray:
    """The error to expect of each block's symbols: as the channel predicts it, unless the pilots in
    the (blocks, symbols) stream show another by three standard deviations."""
    count, received = len(pilots), stream[:, : len(pilots)].astype(complex)
    left = power(received) - np.abs(received @ pilots.conj()) ** 2 / count
    own = np.maximum(left, 1e-12) / (count - 1)
    predicted = predicted * max(1, np.median(own / predicted))
    differs = np.abs(np.log(own / predicted)) > 3 / np.sqrt(count - 1)
    return np.where(differs & ((own > predicted) | (count >= 16)), own, predicted)
