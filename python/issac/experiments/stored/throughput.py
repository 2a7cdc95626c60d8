"""The throughput of a link whose paths are blocked at random times."""

from dataclasses import dataclass, replace

import numpy as np

from ...dsp.angles.searching import SearchEstimator
from ...dsp.angles.tracking import DEFAULT_MEMORY
from ...dsp.beams.planning import BeamPlanner
from ...dsp.model.codebook import whiteners
from ...dsp.model.frame import Frame
from ...dsp.model.holding import Held, held_beams
from ...dsp.timing.events import Beams, Sweep
from ...sim.channel import Channel
from ...sim.front_end import FrontEnd
from ...sim.randomness import generator
from ...sim.scene import Scene
from ...sim.transmitter import random_symbols
from ..receivers.steered import Steered, plan_beams
from ..results import Curve, Figure, Measure, Panel
from ..trials import Outcome, Trial
from .model import (
    OURS_CHANGING,
    OURS_SEARCHING,
    PAPER_CHANGING,
    PAPER_SELDOM,
    PaperScenario,
)

RATES = (2, 4, 8, 16, 32, 64)  # of each path, in a million samples
_PATHS, _SNR_DB, _BLOCKAGE = 3, -5, 16_000
_SAMPLES, _OFTEN, _SELDOM = 128_000, 6400, 25_600


@dataclass(frozen=True)
class Throughput(Trial):
    """A front end and its receiver in a loop, with a sweep every `period` samples.

    search: the chains that keep their beams through a sweep.

    Gives the mean of log₂(1 + SNR) over all samples: as the `rate` that the chains which listen
    allow if their gains are known, and as the `bound` for a chain on every element.
    """

    scenario: PaperScenario
    receiver: Steered
    period: int
    search: int

    def __call__(self, seed: int) -> Outcome:
        scenario, receiver = self.scenario, self.receiver
        array, codebook = scenario.array, receiver.codebook_in(scenario)
        frame = Frame(scenario.frame.sweep, 1, self.period - scenario.frame.sweep - 1, 1)
        channel = Channel(array, frame, scenario.scene, snr_db=scenario.snr_db, seed=seed)
        channel.feed(random_symbols("qpsk", generator(seed, "sweep symbols"), _SAMPLES))
        front_end, estimator = FrontEnd(codebook, frame), receiver.estimator(scenario)
        planner = BeamPlanner(array, codebook, receiver.memory, self.search)
        chains = np.empty((_SAMPLES, codebook.chains), np.complex64)
        beams = listening = np.zeros(codebook.weights.shape[1:], np.complex64)
        held: Held = {}
        sums = np.zeros(2)
        while (clock := front_end.clock) < _SAMPLES:
            length = frame.sweep - clock % self.period
            length = length if length > 0 else -clock % self.period
            arrival, _ = channel.arrive(min(length, _SAMPLES - clock), with_truth=False)
            for event in front_end.step(arrival, chains[clock:]).events:
                if isinstance(event, Beams):
                    beams = listening = event.weights
                elif isinstance(event, Sweep):
                    held = held_beams(codebook, beams, event.held)
                    listening = beams * np.isin(range(codebook.chains), event.held)
            if front_end.clock % self.period == frame.sweep:
                find = SearchEstimator(estimator, held) if held else estimator
                paths = find(chains[front_end.clock - frame.sweep : front_end.clock])
                front_end.command(plan_beams(planner, clock // self.period, paths, held))
            heard = arrival.responses @ (listening @ whiteners(listening, 1e-6)).conj()
            for index, responses in enumerate((heard, arrival.responses)):
                form = responses @ responses.conj().T
                powers = ((arrival.waves @ form) * arrival.waves.conj()).sum(axis=1).real
                sums[index] += np.log2(1 + scenario.snr * powers).sum()
        return {"rate": sums[0] / _SAMPLES, "bound": sums[1] / _SAMPLES}


def throughput_at(rate: int, receiver: Steered, name: str = "rate") -> Measure:
    """In bits a sample, with so many blockages of each path in a million samples."""
    scene = _SCENES[rate]
    scenario = PaperScenario(scene, snr_db=_SNR_DB)
    period = _SELDOM if receiver.name == PAPER_SELDOM.name else _OFTEN
    trial = Throughput(scenario, receiver, period, int(receiver.name == OURS_SEARCHING.name))
    return Measure(lambda found: found[name].mean(), trial)


def throughput() -> Figure:
    """Throughput against how often paths are blocked, with and without a search."""
    curves = [
        Curve(receiver.name, [(rate, throughput_at(rate, receiver)) for rate in RATES])
        for receiver in RECEIVERS
    ]
    bounds = [(rate, throughput_at(rate, RECEIVERS[-1], "bound")) for rate in RATES]
    curves.append(Curve("a chain on every element", bounds, theory_of=OURS_SEARCHING.name))
    note = (
        f"{_PATHS} paths at {_SNR_DB} dB. A blockage lasts {_BLOCKAGE:,} samples. A sweep starts "
        f"every {_OFTEN:,}, or seldom: every {_SELDOM:,}."
    )
    panel = Panel(
        "blockages of each path in a million samples", "bits a sample", curves, log_x=True
    )
    return Figure("Throughput under blockage", [panel], note, channels_per_trial=10)


_SCENES = {
    rate: Scene(paths=_PATHS, blockage_rate=rate / 1e6, blockage_length=_BLOCKAGE) for rate in RATES
}
RECEIVERS = (
    replace(PAPER_CHANGING, paths=_PATHS),
    replace(PAPER_SELDOM, paths=_PATHS),
    replace(OURS_CHANGING, memory=DEFAULT_MEMORY),
    OURS_SEARCHING,
)
