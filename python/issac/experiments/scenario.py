"""What trials and receivers need of a scenario.

`simulation` implements it for any setting of the simulator, and `stored.model` for the paper's
narrowband model, which can be drawn faster.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..dsp.model.array import Array
from ..dsp.model.codebook import Codebook
from ..dsp.model.frame import Frame
from ..dsp.model.path_set import PathSet
from ..dsp.timing.events import Beams, Steer
from .band import Band


@dataclass(frozen=True, eq=False)
class Interval:
    """A sweep or a coherence block, as it was received.

    samples: (time, chains), or (time, elements) for a digital array. NaN where they were lost.
    pilots: (time, taps) for its first samples: the known signal, through each of the band's taps.
    beams: those that the chains held during a block. None for a sweep or a digital array.
    start: the index of its first sample in the trial.
    """

    samples: np.ndarray
    pilots: np.ndarray
    beams: Beams | None = None
    start: int = 0

    @property
    def weights(self) -> np.ndarray | None:
        """Of the beams, (elements, chains)."""
        return None if self.beams is None else self.beams.weights

    @property
    def is_whole(self) -> bool:
        """Whether no sample was lost."""
        return bool(np.isfinite(self.samples[:, 0]).all())


class FrontEnd(ABC):
    """One receiver's phase shifters. Call `sweep` and then `hold`, once for each frame."""

    codebook: Codebook

    @abstractmethod
    def sweep(self) -> Interval:
        """The next frame's sweep through the codebook."""

    @abstractmethod
    def hold(self, command: Steer) -> list[Interval]:
        """That frame's blocks, after this command."""


class Draw(ABC):
    """One trial's channel, signal and noise, which all receivers share.

    interferers: their (subcarriers, elements, interferers) responses.
    """

    scenario: "Scenario"
    interferers: np.ndarray

    @abstractmethod
    def front_end(self, codebook: Codebook, held: bool) -> FrontEnd:
        """A new front end. held: each symbol of the sweep lasts one pass through the codebook."""

    @abstractmethod
    def blocks(self, frame: int) -> list[Interval]:
        """A frame's blocks on the elements."""

    @abstractmethod
    def responses(self, frame: int) -> np.ndarray:
        """The true H(f) at the start of each block of a frame: (blocks, subcarriers, elements)."""

    @abstractmethod
    def sweep_paths(self, frame: int) -> PathSet:
        """The true paths during a frame's sweep."""

    def sweep_gains(self, frame: int) -> np.ndarray:
        """Those paths' (paths, transmitters) gains."""
        return self.sweep_paths(frame).gains[:, None]


class Scenario(ABC):
    """The settings of one point of a study.

    snr_db: on one element, for a path of unit gain.
    frames: in a trial. The first `warm_up` of them are not scored.
    scored_paths: how many of the strongest paths have their angles scored with the link.
    """

    snr_db: float
    frames: int
    warm_up: int = 0
    scored_paths: int = 0

    @property
    @abstractmethod
    def array(self) -> Array: ...

    @property
    @abstractmethod
    def frame(self) -> Frame: ...

    @property
    @abstractmethod
    def band(self) -> Band: ...

    @abstractmethod
    def codebook(self, method: object = "ml", held: bool = False) -> Codebook:
        """The codebook for a receiver that finds its angles by this method."""

    @abstractmethod
    def _new_draw(self, seed: int) -> Draw: ...

    @property
    def snr(self) -> float:
        """`snr_db` as a ratio."""
        return 10 ** (self.snr_db / 10)

    def draw(self, seed: int) -> Draw:
        """The same draw for the same seed. The last one is kept for the next receiver."""
        return _last_draw(self, seed)


@lru_cache(1)
def _last_draw(scenario: Scenario, seed: int) -> Draw:
    return scenario._new_draw(seed)
