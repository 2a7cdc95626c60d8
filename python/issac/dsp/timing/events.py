"""What can happen at a sample of a stream. Blocks carry these as tags, recordings as metadata."""

from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True)
class Sweep:
    """A sweep starts here, in state 0. An `early` one leaves the frame's block timing as it is.

    held: the chains that keep their last beams through it. The others sweep as usual.
    """

    number: int
    early: bool = False
    held: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class Beams:
    """The chains hold these weights from here on, in answer to sweep `number`.

    weights: (elements, chains), as really applied. A chain that is off has a column of zeros. One
        that was held, and whose column is unchanged, has had no break.
    angles_deg: the paths that were found, in no chain's order. Any further beams are candidates.
    elevations_deg: theirs, if the array searches elevations.
    chain_gains: as the command gave them, for the combiner.
    """

    number: int
    weights: np.ndarray
    angles_deg: np.ndarray
    elevations_deg: np.ndarray = field(default_factory=lambda: np.empty(0))
    chain_gains: tuple[complex, ...] = ()


@dataclass(frozen=True)
class Gap:
    """So many samples were lost just before this one."""

    lost: int


@dataclass(frozen=True)
class Restart:
    """Timing starts afresh here, after a retune or where a recording begins again."""


@dataclass(frozen=True)
class Break(Restart):
    """An unknown number of samples was lost, so nothing says where in its frame this one is."""


@dataclass(frozen=True)
class Resume(Break):
    """The flowgraph was stopped or locked, and samples are counted from 0 again."""


Event = Sweep | Beams | Gap | Restart


@dataclass(frozen=True, eq=False)
class Steer:
    """A command to the front end: hold these beams, which answer sweep `number`.

    hold: the chains that should keep them through the next sweep too.
    chain_gains: the RF chains' own gains, if the sweep showed them to differ.
    """

    number: int
    weights: np.ndarray
    angles_deg: np.ndarray
    elevations_deg: np.ndarray = field(default_factory=lambda: np.empty(0))
    hold: tuple[int, ...] = ()
    chain_gains: tuple[complex, ...] = ()

    def as_beams(self) -> Beams:
        """What a front end announces once it holds these weights."""
        return Beams(
            self.number, self.weights, self.angles_deg, self.elevations_deg, self.chain_gains
        )


@dataclass(frozen=True)
class Resweep:
    """A command to the front end: the beams have failed since sweep `number`, so sweep now."""

    number: int


@dataclass(frozen=True)
class Poll:
    """On the last sample before a front end waits to hear whether to sweep early.

    The receiver sends it back, after any `Resweep`. Only an emulated front end can wait.
    """

    clock: int


Command = Steer | Resweep | Poll
