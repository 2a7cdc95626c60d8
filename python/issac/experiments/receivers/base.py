"""What every receiver of a study gives, so that one piece of code scores them all."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...dsp.equalise.weights import Combiner, mmse
from ..scenario import Draw


class Estimate(NamedTuple):
    """A receiver's state during one block.

    beams: (elements, chains) analog weights; None for a chain on every element.
    response: its estimate of H(f), (subcarriers, elements). Zeros if it has none.
    """

    beams: np.ndarray | None
    response: np.ndarray


class Reception(NamedTuple):
    """One frame: an estimate for each block, and the directions found in the sweep.

    angles_deg: None for a receiver that does not look for angles.
    elevations_deg: empty unless the array searches them.
    """

    estimates: list[Estimate]
    angles_deg: np.ndarray | None = None
    elevations_deg: np.ndarray = np.empty(0)


@dataclass(frozen=True)
class Receiver(ABC):
    """name: its label. Receivers that differ only in it are equal, and share their trials.
    combiner: gives the chains' weights from the estimate.
    """

    name: str = field(compare=False)
    combiner: Combiner = field(default=mmse, kw_only=True)

    @abstractmethod
    def receive(self, draw: Draw) -> Iterator[Reception]:
        """Each frame in turn."""
