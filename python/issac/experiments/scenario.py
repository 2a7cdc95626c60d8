"""What an experiment varies: the scenario, and the receiver that is put in it."""

from dataclasses import dataclass, field, replace
from functools import cache

from ..dsp.angles.tracking import DEFAULT_MEMORY
from ..dsp.model.array import Array
from ..dsp.model.codebook import Codebook
from ..sim.scene import Scene

PATHS = 4
RANDOM_PATHS = Scene(paths=PATHS)
NO_ANGLES, GIVEN_ANGLES = "none", "given"


@dataclass(frozen=True)
class Scenario:
    """The defaults are the paper's, with 100 passes and angles within ±60° where it names none.

    chains: as many as there are elements make a digital array.
    passes: the sweep lasts so many passes over the DFT beams, whatever the codebook.
    independent: each path has a transmitter of its own during the sweep.
    bits: of the phase shifters; 0 is ideal.
    is_phaser: the front end is the Phaser preset, which has 8 elements and 2 chains.
    """

    scene: Scene = RANDOM_PATHS
    elements: int = 64
    chains: int = 4
    snr_db: float = -10.0
    passes: int = 100
    pilots: int = 4
    data: int = 100
    blocks: int = 2
    frames: int = 1
    independent: bool = False
    bits: int = 0
    is_phaser: bool = False

    @property
    def snr(self) -> float:
        """Per element, for a path of unit gain."""
        return 10 ** (self.snr_db / 10)

    @property
    def sweep(self) -> int:
        """Samples in a sweep."""
        return self.passes * -(-self.elements // self.chains)

    @property
    def array(self) -> Array:
        return _line(self.elements)

    def codebook(self, receiver: "Receiver") -> Codebook:
        """The paper sweeps with `dft`. So do we for held symbols, which need no staggering."""
        staggered = receiver.method == "ml" and not receiver.held
        return _codebook(self.elements, self.chains, staggered, self.bits, self.is_phaser)


@dataclass(frozen=True)
class Receiver:
    """method: an `Estimator`'s; or GIVEN_ANGLES, the truth; or NO_ANGLES, on a digital array.
    held, paths, false_alarm, subarray: as for `Estimator`.
    gains: as for `GainEstimator`.
    memory, search: as for `BeamPlanner`.
    """

    name: str = field(compare=False)
    method: str
    held: bool = False
    paths: int | str = PATHS
    false_alarm: float = 0.01
    subarray: int = 0
    gains: str = "pilots"
    memory: int = 0
    search: int = 0


#: A scenario for each value on a figure's x axis.
Series = dict[float, Scenario]

LEAST_SQUARES = Receiver("least squares", NO_ANGLES)
TRUE_ANGLES = Receiver("true angles", GIVEN_ANGLES)
PAPER_HELD = Receiver("paper, held", "music", held=True)
PAPER_CHANGING = Receiver("paper, changing", "music")
OURS_HELD = Receiver("ours, held", "ml", held=True, paths="auto", gains="semi-blind")
OURS_CHANGING = Receiver("ours, changing", "ml", paths="auto", gains="semi-blind")
PAPER_SELDOM = replace(PAPER_CHANGING, name="paper, sweeping seldom")
OURS_SEARCHING = replace(OURS_CHANGING, name="ours, searching", memory=DEFAULT_MEMORY, search=1)
METHODS = (PAPER_HELD, PAPER_CHANGING, OURS_HELD, OURS_CHANGING)

SYMBOLS = {"held": True, "changing": False}
CONTENDERS = ("paper", "ours, paths given", "ours, auto")


def contenders(held: bool) -> list[Receiver]:
    """The receivers that CONTENDERS names."""
    ours = OURS_HELD if held else OURS_CHANGING
    return [PAPER_HELD if held else PAPER_CHANGING, replace(ours, paths=PATHS), ours]


@cache
def _line(elements: int) -> Array:
    return Array(elements)


@cache
def _codebook(elements: int, chains: int, staggered: bool, bits: int, is_phaser: bool) -> Codebook:
    if is_phaser:
        return Codebook.phaser(held=not staggered)
    if chains == elements:
        return Codebook.digital(elements)
    return (Codebook.staggered if staggered else Codebook.dft)(elements, chains, bits=bits)
