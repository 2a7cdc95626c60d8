"""From a lock on the pilots to a window's symbols, improving the lock on the way."""

from dataclasses import dataclass, replace

import numpy as np

from . import tones
from .alphabets import classify
from .combining import from_pilots
from .decisions import Decided, Decider, spin
from .fingers import Training, choose, retime
from .window import Lock, Window

_ROUNDS = 8
_FIRST_HORIZON = 128  # data symbols
_TRAINING = 1536  # symbols of a window that place its fingers
_SETTLED = 0.03  # of the error: a smaller gain is left to the next window


@dataclass(frozen=True)
class Demodulated:
    """symbols: (blocks, pilots + data), for pilots of unit power.
    error: each block's mean squared error against what was sent.
    weights, channels: (blocks, fingers × dimensions), at each block's start.
    lock: where they were read. It has an alphabet if there were decisions.
    """

    symbols: np.ndarray
    error: np.ndarray
    weights: np.ndarray
    channels: np.ndarray
    lock: Lock


class Demodulator:
    """semi_blind: the data help to find the gains. Otherwise they only follow the carrier."""

    def __init__(self, window: Window, blocks: int, semi_blind: bool) -> None:
        self._window, self._blocks, self._semi_blind = window, blocks, semi_blind
        self._pilots = window.pilots

    def __call__(self, lock: Lock, is_new: bool, survey: bool) -> tuple[Demodulated, Lock]:
        """The symbols, and the lock to go on with. A `survey` looks for paths and alphabets."""
        window, length = self._window, self._window.frame.block_symbols
        # A new lock's symbol rate is rough, unless the pilots of several blocks have given it.
        is_rough = is_new and self._blocks < 3 and window.frame.sps > 1
        horizon = min(length, len(self._pilots) + _FIRST_HORIZON) if is_rough else length
        prior, results = replace(lock), []
        surveyed: set[bool] = set() if survey else {False, True}
        for rounds_left in reversed(range(_ROUNDS + int(np.log2(length / horizon)))):
            horizon = horizon if rounds_left else length
            result, training = self._pass(lock, horizon, survey)
            lock, promise = retime(window, prior, result.lock, training)
            is_settled, is_decided = promise < _SETTLED, result.lock.alphabet is not None
            if horizon == length:
                results.append((result, replace(lock)))
            if is_decided not in surveyed and (is_settled or rounds_left < _ROUNDS - 1):
                surveyed.add(is_decided)
                if choose(window, lock, training):
                    prior = replace(lock, timing_spread=0.2)
                    continue
            if is_settled and horizon == length:
                break
            if promise < 0.3:
                horizon = min(length, 3 * horizon) if is_decided else length
        best = min(results, key=lambda pair: np.log(pair[0].error + 1e-12).mean())
        last = results[-1]
        is_worse = best[0].lock.alphabet and last[0].error.mean() > 1.1 * best[0].error.mean()
        return best if is_worse else last

    def _pass(self, lock: Lock, horizon: int, may_classify: bool) -> tuple[Demodulated, Training]:
        window, pilots = self._window, self._pilots
        fingers = window.read(lock, self._blocks, horizon)
        decorrelator = window.decorrelator(lock.delays)
        # Enough pilots are a good start for decisions, which then do better than the data's power.
        is_routine = lock.alphabet and len(pilots) >= 32 and not may_classify
        first, error = from_pilots(
            window, fingers, lock.delays, self._semi_blind and not is_routine
        )
        plain = Demodulated(
            first(fingers), error, first.weights[:, 0], first.channels, replace(lock, alphabet=None)
        )
        decide = Decider(fingers, pilots, decorrelator, first, error, self._semi_blind)
        if lock.alphabet and (
            found := decide(plain.symbols, lock.alphabet, 0, lock.carrier_spread)
        ):
            return self._with_decisions(plain, found)

        data = plain.symbols[:, len(pilots) :]
        is_keyed = not tones.is_smooth(data)
        tone = tones.carrier_from_powers(data, lock.carrier_spread) if is_keyed else None
        if is_keyed and (may_classify or lock.alphabet):
            # Other paths bias the carrier that pilots give.
            offset, spread = tone or (0.0, max(lock.carrier_spread, 0.03 / len(pilots)))
            clearest = np.argsort(error)[: max(4, self._blocks // 2)][:8]
            count = min(horizon, len(pilots) + 256)
            steady = spin(-offset, count, (len(pilots) - 1) / 2)
            for is_blind in (False, True)[: 1 + (self._semi_blind and fingers.shape[2] > 1)]:
                symbols = decide.by_modulus(plain.symbols) if is_blind else plain.symbols
                some = symbols[clearest, :count] * steady
                alphabet = classify(some, pilots, error[clearest], spread)
                if alphabet and (found := decide(symbols, alphabet, offset, spread)):
                    return self._with_decisions(plain, found)
        training = Training.of_pilots(window, first, error, leaves_carrier=bool(tone))
        return self._without_decisions(plain, tone), training

    def _with_decisions(self, plain: Demodulated, found: Decided) -> tuple[Demodulated, Training]:
        weights = 1 / (found.frequency_variance + 1e-20)
        offset = float(weights @ found.frequency / weights.sum())
        spread = np.sqrt((weights @ (found.frequency - offset) ** 2 + 1) / weights.sum())
        lock = replace(plain.lock, alphabet=found.alphabet, carrier_spread=spread)
        lock.carrier += offset

        error, shrunk = found.alphabet.unbiased(found.error)
        combiner, (blocks, length) = found.combiner, found.symbols.shape
        parts = [
            found.symbols * shrunk.astype(np.float32)[:, None],
            error,
            (combiner.mix[:, 0, :, None].conj() * combiner.weights).sum(axis=1),
            combiner.channels,
        ]
        if blocks < self._blocks:  # the others keep what the pilots made of them
            strayed = found.alphabet.drift * length / 2 + _spun(spread**2 / blocks, length)
            rest = self._turned(plain, offset, strayed)
            wholes = [rest.symbols, rest.error, rest.weights.copy(), rest.channels.copy()]
            for whole, part in zip(wholes, parts, strict=True):
                whole[found.blocks] = part
            parts = wholes

        count = min(length, max(len(self._pilots) + 64, _TRAINING // blocks))
        used = slice(None, None, 1 + blocks * count // (2 * _TRAINING))
        taken = spin(offset, count)  # by the lock, from now on
        training = Training(
            found.blocks[used],
            found.known[used, :count],
            found.phasors[used, :count] * taken.conj(),
            found.error[used],
            replace(combiner.of(used), mix=combiner.mix[used, :count] * taken[..., None]),
            leaves_carrier=True,
        )
        return Demodulated(parts[0], parts[1], parts[2], parts[3], lock), training

    def _without_decisions(
        self, plain: Demodulated, tone: tuple[float, float] | None
    ) -> Demodulated:
        """With the best carrier that the data's power, a steady channel or the pilots give."""
        lock, length, frame = plain.lock, plain.symbols.shape[1], self._window.frame
        doubt = lock.carrier_spread**2
        guess = lock.carrier if lock.carrier**2 > 4 * doubt else 0.0
        carriers: float | np.ndarray = guess
        variance: float | np.ndarray
        if tone:
            lock = replace(lock, carrier=lock.carrier + tone[0], carrier_spread=tone[1])
            carriers, variance = lock.carrier, _spun(tone[1] ** 2, length)
        elif turns := tones.carrier_from_turns(plain.channels, frame.block_symbols, guess):
            carriers, variance = turns
        else:
            variance = _spun(doubt if guess else max(lock.carrier**2 - doubt, 0), length)
        if frame.sps > 1:  # a late symbol errs about as a turned one does
            variance = variance + (lock.clock_spread * length) ** 2 / 2
        return replace(self._turned(plain, carriers - plain.lock.carrier, variance), lock=lock)

    def _turned(
        self, plain: Demodulated, offsets: float | np.ndarray, variance: float | np.ndarray
    ) -> Demodulated:
        """Without these carriers, which leave a phase error φ of this variance: E|e^(jφ) − 1|²."""
        back = spin(-offsets, plain.symbols.shape[1], (len(self._pilots) - 1) / 2)
        error = plain.error + 2 - 2 * np.exp(-np.asarray(variance) / 2)
        return replace(plain, symbols=plain.symbols * back, error=error)


def _spun(carrier_variance: float, length: int) -> float:
    """The mean squared phase error over a block that an error of the carrier gives."""
    return (2 * np.pi * length) ** 2 * carrier_variance / 3
