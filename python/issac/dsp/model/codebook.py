"""The beam states of a sweep, and what the front end that applies them can do."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...errors import IssacError, whole
from .array import MAX_ELEMENTS
from .stored_beams import MAX_BEAMS, StoredBeams


class Codebook:
    """Complex weights of shape (states, elements, chains). State i outputs `weights[i]ᴴ x`.

    dwell: samples in each state.
    settle: of those, how many follow the switch too closely to be used.
    bits: the phase shifters' resolution, to which sweep and steering are rounded; 0 is ideal.
    stored: the front end can only pick from a table of beams, so steering chooses among those.
        True if the sweep visits them all, in the table's order; else the (beams, elements) table.

    An element whose weight is zero in every state is not wired to that chain.
    """

    def __init__(
        self,
        weights: ArrayLike,
        *,
        dwell: int = 1,
        settle: int = 0,
        bits: int = 0,
        stored: bool | ArrayLike = False,
    ) -> None:
        self.dwell = whole("the dwell", dwell, 1, 2**31)
        self.settle = whole("the settling samples", settle, 0)
        self.bits = whole("the phase shifters' bits", bits, 0, 16)
        if self.settle >= self.dwell:
            raise IssacError(
                f"{settle} settling samples leave nothing of a dwell of {dwell}: dwell longer"
            )
        self.weights = self.quantise(_checked(weights))
        self.states, self.elements, self.chains = self.weights.shape
        self.stored = None if stored is False or stored is None else self._table(stored)

    @classmethod
    def digital(cls, elements: int) -> Codebook:
        """A chain for every element: one state, the identity."""
        return cls(np.eye(whole("the number of elements", elements, 1, MAX_ELEMENTS))[None])

    @classmethod
    def dft(
        cls, elements: int, chains: int, *, subarrays: bool = False, rows: int = 1, **options: Any
    ) -> Codebook:
        """The paper's codebook: one pass over the DFT beams, adjacent beams sharing a state.

        With `subarrays`, each chain has its own run of adjacent elements. With the `rows` of a
        panel, beams and subarrays are two-dimensional, in groups as nearly square as can be.
        """
        return cls(_one_pass(elements, chains, subarrays, rows, shifted=False), **options)

    @classmethod
    def staggered(
        cls, elements: int, chains: int, *, subarrays: bool = False, rows: int = 1, **options: Any
    ) -> Codebook:
        """Two DFT passes, the second regrouped by half a state, which ties the states' phases."""
        passes = [
            _one_pass(elements, chains, subarrays, rows, shifted) for shifted in (False, True)
        ]
        return cls(np.concatenate(passes), **options)

    @classmethod
    def phaser(cls, *, held: bool = False, dwell: int = 1, settle: int = 0) -> Codebook:
        """An Analog Devices Phaser: 2 chains of 4 adjacent elements, with 2.8125° steps."""
        build = cls.dft if held else cls.staggered
        return build(8, 2, subarrays=True, dwell=dwell, settle=settle, bits=7)

    def __repr__(self) -> str:
        sweep = "digital" if self.is_digital else f"{self.chains} chains, {self.states} states"
        return f"<Codebook: {self.elements} elements, {sweep}>"

    @property
    def cycle(self) -> int:
        """Samples in one pass through all the states."""
        return self.states * self.dwell

    @cached_property
    def is_digital(self) -> bool:
        """Whether the chains are simply the elements."""
        is_square = self.states == 1 and self.chains == self.elements
        return is_square and np.array_equal(self.weights[0], np.eye(self.elements))

    @cached_property
    def wiring(self) -> np.ndarray:
        """Which elements feed which chain: (elements, chains)."""
        return np.asarray((self.weights != 0).any(axis=0))

    @cached_property
    def whiteners(self) -> np.ndarray:
        """For each state, the Hermitian matrix that makes its chains' noise white."""
        return whiteners(self.weights, floor=1e-6)

    def covers(self, visited: np.ndarray) -> bool:
        """Whether these states alone span nearly all that the whole codebook does."""
        return bool(visited.any()) and spans_most(self.weights[visited], self.weights)

    def applied(self, weights: np.ndarray) -> np.ndarray:
        """What the front end holds when it is commanded these (elements, chains) weights."""
        if weights.shape != self.weights.shape[1:]:
            raise IssacError(
                f"a beam command has weights of shape {weights.shape}, but this front end has "
                f"{self.weights.shape[1:]}: give both blocks the same codebook"
            )
        if self.stored is None:
            return self.quantise(weights * (self.is_digital | self.wiring))
        nearest = self.stored.beams[self.stored.gains(weights).argmax(axis=0)].T
        return np.ascontiguousarray(nearest * weights.any(axis=0))

    def quantise(self, weights: np.ndarray) -> np.ndarray:
        """The nearest weights that the phase shifters can apply."""
        if self.bits:
            step = 2 * np.pi / 2**self.bits
            # DFT phases fall exactly between two steps; the nudge rounds all such ties one way.
            phases = step * np.round(np.angle(weights) / step + 1e-4)
            rounded = np.abs(weights) * np.exp(1j * phases)
            # Weights that are already on a step stay as they are, bit for bit.
            weights = np.where(np.abs(rounded - weights) < 1e-6 * np.abs(weights), weights, rounded)
        return np.ascontiguousarray(weights, np.complex64)

    def _table(self, stored: bool | ArrayLike) -> StoredBeams:
        own = self.weights.transpose(0, 2, 1).reshape(-1, self.elements)
        table = StoredBeams(own if stored is True else stored, self.wiring)
        table.beams = self.quantise(table.beams)
        for state in self.weights if stored is not True else ():
            table.numbers(state)
        return table


def spans_most(some: np.ndarray, weights: np.ndarray) -> bool:
    """Whether some of these (states, elements, chains) weights keep nine tenths of their rank."""
    kept, whole_rank = (np.linalg.matrix_rank(np.hstack(list(w))) for w in (some, weights))
    return bool(kept >= 0.9 * whole_rank)


def whiteners(weights: np.ndarray, floor: float) -> np.ndarray:
    """(VᴴV)^-½ of each V, without the directions that hold under `floor` of the largest power."""
    weights = weights.astype(complex)
    powers, directions = np.linalg.eigh(weights.conj().swapaxes(-1, -2) @ weights)
    kept = powers > floor * powers[..., -1:]
    scales = np.where(kept, np.where(kept, powers, 1) ** -0.5, 0)
    return (directions * scales[..., None, :]) @ directions.conj().swapaxes(-1, -2)


def _checked(weights: ArrayLike) -> np.ndarray:
    try:
        array = np.array(weights, np.complex64)
    except (TypeError, ValueError):
        raise IssacError("a codebook must be an array of complex weights") from None
    if array.ndim != 3 or not array.size:
        raise IssacError(f"a codebook has the shape (states, elements, chains), not {array.shape}")
    states, elements, chains = array.shape
    _check_size(elements, chains)
    if states * chains > MAX_BEAMS:
        raise IssacError(f"a codebook has at most {MAX_BEAMS:,} beams, not {states * chains:,}")
    if not (np.isfinite(array).all() and array.any()):
        raise IssacError("a codebook's weights must be finite and not all zero")
    return array


def _check_size(elements: int, chains: int) -> tuple[int, int]:
    elements = whole("the number of elements", elements, 1, MAX_ELEMENTS)
    return elements, whole(f"the number of RF chains for {elements} elements", chains, 1, elements)


def _one_pass(elements: int, chains: int, subarrays: bool, rows: int, shifted: bool) -> np.ndarray:
    elements, chains = _check_size(elements, chains)
    columns, rest = divmod(elements, whole("the number of rows", rows, 1, elements))
    if rest:
        raise IssacError(f"{elements} elements do not make {rows} equal rows: give the panel's")
    rows = elements // columns
    if 1 in (rows, columns):
        return _along_a_line(elements, chains, subarrays, shifted)
    heights = [h for h in range(1, rows + 1) if chains % h == 0 and chains // h <= columns]
    if not heights:
        raise IssacError(
            f"{chains} chains make no block within {rows} rows of {columns}: use another number "
            "of chains, or a codebook from a file"
        )
    height = min(heights, key=lambda h: (h + chains // h, (h > chains // h) != (rows > columns)))
    up = _along_a_line(rows, height, subarrays, shifted).astype(np.complex64)
    across = _along_a_line(columns, chains // height, subarrays, shifted).astype(np.complex64)
    return np.kron(up, across)


def _along_a_line(elements: int, chains: int, subarrays: bool, shifted: bool) -> np.ndarray:
    element = np.arange(elements)
    if subarrays:
        # All subarrays look the same way, so that a state shows the phase between them.
        owner = element * chains // elements
        sizes = np.bincount(owner)
        beams = (np.arange(sizes.max()) + 0.5 * shifted)[:, None] / sizes.max()
        wiring = (owner[:, None] == np.arange(chains)) / np.sqrt(sizes)
    else:
        # Where the chains do not divide the elements, the last state wraps round to beam 0.
        # One chain has no groups to shift, so its second pass falls between the beams.
        shift = (chains // 2 or 0.5) * shifted
        beams = (np.arange(-(-elements // chains) * chains) + shift).reshape(-1, chains) / elements
        wiring = np.full((elements, chains), elements**-0.5)
    return wiring * np.exp(2j * np.pi * element[:, None] * beams[:, None, :])
