"""The paper's narrowband model, and the receivers that the stored studies compare on it."""

from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache

import numpy as np

from ...dsp.angles.tracking import DEFAULT_MEMORY
from ...dsp.model.array import Array
from ...dsp.model.codebook import Codebook
from ...dsp.model.frame import Frame
from ...dsp.model.path_set import PathSet
from ...dsp.timing.events import Steer
from ...sim.channel import Channel
from ...sim.randomness import gaussian, generator
from ...sim.scene import Scene
from ...sim.transmitter import SymbolStream
from ..band import Band
from ..receivers.steered import LeastSquares, Steered, TrueAngles
from ..scenario import Draw, FrontEnd, Interval, Scenario

PATHS = 4
RANDOM_PATHS = Scene(paths=PATHS)

LEAST_SQUARES = LeastSquares("least squares")
TRUE_ANGLES = TrueAngles("true angles")
PAPER_CHANGING = Steered("paper, changing", "music", paths=PATHS, gains="pilots")
PAPER_HELD = replace(PAPER_CHANGING, name="paper, held", held=True)
PAPER_SELDOM = replace(PAPER_CHANGING, name="paper, sweeping seldom")
OURS_CHANGING = Steered("ours, changing")
OURS_HELD = Steered("ours, held", held=True)
OURS_SEARCHING = Steered("ours, searching", memory=DEFAULT_MEMORY)
METHODS = (PAPER_HELD, PAPER_CHANGING, OURS_HELD, OURS_CHANGING)

#: Each receiver has the same colour and marker in every figure.
STYLES = {
    LEAST_SQUARES.name: ("#000000", "x"),
    PAPER_HELD.name: ("#D55E00", "s"),
    PAPER_CHANGING.name: ("#E69F00", "D"),
    OURS_HELD.name: ("#0072B2", "o"),
    OURS_CHANGING.name: ("#56B4E9", "^"),
    PAPER_SELDOM.name: ("#CC79A7", "v"),
    OURS_SEARCHING.name: ("#009E73", "o"),
}


@dataclass(frozen=True)
class PaperScenario(Scenario):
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
    def array(self) -> Array:
        return _line(self.elements)

    @cached_property
    def frame(self) -> Frame:
        sweep = self.passes * -(-self.elements // self.chains)
        return Frame(sweep, self.pilots, self.data, self.blocks)

    @property
    def band(self) -> Band:
        return _FLAT

    def codebook(self, method: object = "ml", held: bool = False) -> Codebook:
        """The paper sweeps with `dft`. So do we for held symbols, which need no staggering."""
        staggered = method == "ml" and not held
        return _codebook(self.elements, self.chains, staggered, self.bits, self.is_phaser)

    def _new_draw(self, seed: int) -> Draw:
        return _PaperDraw(self, seed)


#: A scenario for each value on a figure's x axis.
Series = dict[float, PaperScenario]


class ClearPaths(Scene):
    """Paths of unit gain and random phase, at random angles at least `apart_deg` from each other.

    None is faded, so each angle's error is well defined.

    exactly: neighbours are just that far apart, and only the group's position is random.
    """

    def __init__(
        self, paths: int, apart_deg: float = 10.0, exactly: bool = False, spread_deg: float = 60.0
    ) -> None:
        super().__init__(paths=paths, spread_deg=spread_deg)
        self._steps = apart_deg * np.arange(paths)
        self._draws = 1 if exactly else paths

    def at(self, seed: int, frames: float, interval: int) -> tuple[np.ndarray, np.ndarray]:
        rng = generator(seed, "clear paths")
        starts = rng.uniform(-self.spread_deg, self.spread_deg - self._steps[-1], self._draws)
        return np.sort(starts) + self._steps, np.exp(2j * np.pi * rng.random(self.paths))


class _PaperDraw(Draw):
    """Gaussian symbols. Only the blocks are simulated on the elements, and only when needed."""

    scenario: PaperScenario

    def __init__(self, scenario: PaperScenario, seed: int) -> None:
        self.scenario, self.seed = scenario, seed
        self.interferers = np.empty((1, scenario.elements, 0))

    def front_end(self, codebook: Codebook, held: bool) -> FrontEnd:
        return _IdealFrontEnd(self, codebook, held)

    def blocks(self, frame: int) -> list[Interval]:
        pilots = self.scenario.frame.pilots[:, None]
        return [Interval(samples, pilots) for samples in self._received[0][frame]]

    def responses(self, frame: int) -> np.ndarray:
        return self._received[1][frame]

    def sweep_paths(self, frame: int) -> PathSet:
        scenario = self.scenario
        angles, gains = scenario.scene.at(self.seed, frame, frame * (1 + scenario.blocks))
        return PathSet(scenario.array, angles, gains)

    def sweep_gains(self, frame: int) -> np.ndarray:
        gains = self.sweep_paths(frame).gains
        return np.diag(gains) if self.scenario.independent else gains[:, None]

    @cached_property
    def _received(self) -> tuple[np.ndarray, np.ndarray]:
        """(frames, blocks, time, elements) samples, and (frames, blocks, 1, elements) channels."""
        scenario, seed = self.scenario, self.seed
        frame = Frame(1, scenario.pilots, scenario.data, scenario.blocks)  # a sweep of one sample
        symbols = SymbolStream(frame, 1, "gaussian", seed)
        channel = Channel(scenario.array, frame, scenario.scene, snr_db=scenario.snr_db, seed=seed)
        samples = np.empty((scenario.frames, frame.length, scenario.elements), np.complex64)
        truths = [channel.propagate(symbols.take(frame.length), out)[1:] for out in samples]
        responses = np.array([[h[None] for _, h in blocks] for blocks in truths])
        return samples[:, 1:].reshape(*responses.shape[:2], frame.block_length, -1), responses


class _IdealFrontEnd(FrontEnd):
    """Draws a sweep's noise on the chains, with the correlation that the beams give it.

    That has the distribution of noise drawn on the elements, at chains / elements of the cost.
    """

    def __init__(self, draw: _PaperDraw, codebook: Codebook, held: bool) -> None:
        self._draw, self.codebook, self._held, self._frame = draw, codebook, held, -1

    def sweep(self) -> Interval:
        self._frame += 1
        draw, scenario, book = self._draw, self._draw.scenario, self.codebook
        rng, gains = generator(draw.seed, "sweep", self._frame), draw.sweep_gains(self._frame)
        channels = scenario.array.steering(draw.sweep_paths(self._frame).angles_deg) @ gains
        responses = book.weights.conj().swapaxes(1, 2) @ channels
        cycles = -(-scenario.frame.sweep // book.states)
        noise = _colouring(book) @ gaussian(rng, book.states, book.chains, cycles)
        symbols = gaussian(rng, 1 if self._held else book.states, gains.shape[1], cycles)
        samples = responses.astype(np.complex64) @ symbols + noise * scenario.snr**-0.5
        in_time = samples.transpose(2, 0, 1).reshape(-1, book.chains)[: scenario.frame.sweep]
        return Interval(in_time, np.empty((0, 1)))

    def hold(self, command: Steer) -> list[Interval]:
        beams = command.as_beams()
        return [
            Interval(block.samples @ beams.weights.conj(), block.pilots, beams)
            for block in self._draw.blocks(self._frame)
        ]


_FLAT = Band()
_line = cache(Array)


@cache
def _codebook(elements: int, chains: int, staggered: bool, bits: int, is_phaser: bool) -> Codebook:
    if is_phaser:
        return Codebook.phaser(held=not staggered)
    if chains == elements:
        return Codebook.digital(elements)
    return (Codebook.staggered if staggered else Codebook.dft)(elements, chains, bits=bits)


@lru_cache(256)
def _colouring(codebook: Codebook) -> np.ndarray:
    """(VᴴV)^½ of each state."""
    gram = codebook.weights.conj().swapaxes(1, 2) @ codebook.weights
    return (gram @ codebook.whiteners).astype(np.complex64)
