"""Improving on what the pilots made of a window, by decisions on its data."""

from dataclasses import dataclass

import numpy as np

from .alphabets import Alphabet, Decisions
from .combining import Combiner, from_decisions

_ROUNDS = 6
_NEAR = 32  # data symbols that are compared with the pilots


@dataclass(frozen=True)
class Decided:
    """Those `blocks` of a window whose symbols gather at the alphabet's points.

    symbols: what the combiner gives. They are about `known`.
    phasors: the carrier that it takes out; `frequency` is its steady part, in cycles a symbol.
    error: the mean squared distance of the data from the decisions.
    """

    blocks: np.ndarray
    symbols: np.ndarray
    known: np.ndarray
    phasors: np.ndarray
    error: np.ndarray
    frequency: np.ndarray
    frequency_variance: np.ndarray
    combiner: Combiner
    alphabet: Alphabet


def spin(carriers: float | np.ndarray, length: int, about: float = 0.0) -> np.ndarray:
    """(carriers, symbols) phasors, which are 1 at the symbol `about`."""
    phases = (2 * np.pi * np.reshape(carriers, (-1, 1)) * (np.arange(length) - about)) % (2 * np.pi)
    phases = phases.astype(np.float32)
    return np.cos(phases) + 1j * np.sin(phases)


@dataclass(frozen=True)
class Decider:
    """For a window's (blocks, symbols, fingers × dimensions), of which the pilots have made a
    `first` combiner with this `expected` error. Without `semi_blind`, that combiner stays."""

    fingers: np.ndarray
    pilots: np.ndarray
    decorrelator: np.ndarray
    first: Combiner
    expected: np.ndarray
    semi_blind: bool

    def __call__(
        self, symbols: np.ndarray, alphabet: Alphabet, offset: float, spread: float
    ) -> Decided | None:
        """Follow the phase, fit the combiner to the decisions, and again while that helps.

        offset, spread: of the carrier that is left in these rough symbols.
        """
        pilots, length = self.pilots, symbols.shape[1]
        spread, steady = max(spread, 0.02 / length), np.ones((1, 1), np.float32)
        if offset:
            steady = spin(offset, length, (len(pilots) - 1) / 2)
        rough = alphabet.follow(symbols * steady.conj(), pilots, self.expected, spread)
        # Blocks that nearly lock are fitted too, since a better combiner is often all they lack.
        is_near = rough.is_locked | (rough.error < 1.5 * np.median(rough.error))
        blocks = np.flatnonzero(is_near & (self.expected < 1))
        if not rough.is_locked[blocks].any():
            return None
        some = slice(None) if len(blocks) == len(symbols) else blocks
        fingers, known, error = self.fingers[some], rough.known[some], rough.error[some]
        phasors, frequency = steady * rough.phasors[some], offset + rough.frequency[some]

        is_aligned = False
        for rounds_left in reversed(range(_ROUNDS)):
            combiner = self._fitted(fingers, some, known, phasors)
            symbols, taken = combiner(fingers), phasors
            again = alphabet.follow(symbols, pilots, error, spread)
            share = np.mean(again.error / (error + 1e-9))
            known, error = again.known, again.error
            phasors, frequency = phasors * again.phasors, frequency + again.frequency
            if share < 0.8 and rounds_left > 2:
                continue
            if is_aligned or not again.is_locked.any():
                break
            near = min(length, len(pilots) + _NEAR)
            left = symbols[:, :near] * taken[:, :near] * spin(-frequency, near)
            before, alphabet = alphabet.gain, alphabet.aligned(left, again, len(pilots))
            if alphabet.gain == before:
                break
            if abs(abs(alphabet.gain / before) - 1) > 0.3:  # the data's power says otherwise
                return None
            # The decisions stand, and the carrier no longer has to hide a step after the pilots.
            is_aligned, ratio = True, np.complex64(alphabet.gain / before)
            known[:, len(pilots) :] *= ratio
            phasors[:, len(pilots) :] *= abs(ratio) / ratio

        turn = again.phasors.conj()
        symbols *= turn
        kept = self._believed(symbols, again, self.expected[some], alphabet)
        if not kept.any():
            return None
        these = slice(None) if kept.all() else kept
        combiner = Combiner(combiner.weights, combiner.mix * turn[..., None], combiner.channels)
        return Decided(
            blocks[these],
            symbols[these],
            known[these],
            phasors[these],
            error[these],
            frequency[these],
            again.frequency_variance[these],
            combiner.of(these),
            alphabet.drifting(np.median(rough.drift[rough.is_locked])),
        )

    def by_modulus(self, symbols: np.ndarray) -> np.ndarray:
        """Pilots that repeat hide other paths' symbols, which show in the data's modulus."""
        count, still = len(self.pilots), np.ones((1, 1), np.float32)
        for _ in range(8):
            known = symbols / (np.abs(symbols) + np.float32(1e-20))
            known[:, :count] = self.pilots
            symbols = from_decisions(self.fingers, known, still, self.decorrelator, 1)(self.fingers)
            symbols /= (symbols[:, :count] @ self.pilots.conj() / count + 1e-20)[:, None]
        return symbols

    def _fitted(
        self, fingers: np.ndarray, some: slice | np.ndarray, known: np.ndarray, phasors: np.ndarray
    ) -> Combiner:
        if self.semi_blind:
            return from_decisions(fingers, known, phasors, self.decorrelator)
        first = self.first
        return Combiner(first.weights[some], phasors.conj()[..., None], first.channels[some])

    def _believed(
        self, symbols: np.ndarray, decided: Decisions, expected: np.ndarray, alphabet: Alphabet
    ) -> np.ndarray:
        """Data also gather at the points under a wrong timing, but then the pilots do not fit; and
        at a coarser constellation's, but with too much error."""
        count, error = len(self.pilots), alphabet.unbiased(decided.error)[0]
        misfit = np.mean(np.abs(symbols[:, :count] - self.pilots) ** 2, axis=1)
        kept = decided.is_locked & (misfit < (2 + 12 / count) * error + 0.01)
        excess = (decided.error - 2.5 * expected) / abs(alphabet.gain) ** 2
        return kept & (np.median(excess[kept]) < 0.08 if kept.any() else False)
