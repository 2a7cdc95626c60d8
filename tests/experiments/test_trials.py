"""A trial's short cuts and scores, against the long way round."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio.issac.dsp.model.frame import Frame
from gnuradio.issac.experiments.results import Measure
from gnuradio.issac.experiments.runner import Runner
from gnuradio.issac.experiments.stored.model import (
    OURS_CHANGING,
    OURS_HELD,
    ClearPaths,
    PaperScenario,
)
from gnuradio.issac.experiments.trials import Angles, Link
from gnuradio.issac.sim.channel import Channel
from gnuradio.issac.sim.front_end import FrontEnd
from gnuradio.issac.sim.scene import Scene
from gnuradio.issac.sim.transmitter import SymbolStream
from support import line_steering


@pytest.mark.parametrize("receiver", [OURS_HELD, OURS_CHANGING], ids=["held", "changing"])
def test_a_sweep_drawn_on_the_chains_is_like_the_emulated_front_end(receiver):
    # One-bit beams overlap, so their noise is strongly correlated.
    scenario = PaperScenario(elements=8, bits=1, snr_db=-6, passes=40_000)
    codebook = receiver.codebook_in(scenario)
    frame = Frame(scenario.frame.sweep, blocks=0, held=receiver.held)
    elements = np.empty((frame.sweep, 8), np.complex64)
    chains = np.empty((frame.sweep, 4), np.complex64)
    symbols = SymbolStream(frame, codebook.cycle, "gaussian", 3).take(frame.sweep)
    Channel(scenario.array, frame, scenario.scene, snr_db=-6, seed=3).propagate(symbols, elements)
    assert FrontEnd(codebook, frame).step(elements, chains).produced == frame.sweep

    def covariance_over_a_pass(samples):
        passes = samples.reshape(-1, codebook.states * 4)
        return passes.T @ passes.conj() / len(passes)

    long_way = covariance_over_a_pass(chains)
    sweep = scenario.draw(3).front_end(codebook, receiver.held).sweep()
    short_cut = covariance_over_a_pass(sweep.samples)
    assert np.linalg.norm(short_cut - long_way) < 0.05 * np.linalg.norm(long_way)


def test_the_sweep_sees_the_gains_that_the_channel_has_then():
    scenario = PaperScenario(Scene(fading="block"), elements=8)
    frame = Frame(1, blocks=scenario.blocks)
    channel = Channel(scenario.array, frame, scenario.scene, seed=5)
    out = np.empty((frame.length, 8), np.complex64)
    for index in range(3):
        _, during_sweep = channel.propagate(np.ones(frame.length, np.complex64), out)[0]
        paths = scenario.draw(5).sweep_paths(index)
        assert line_steering(8, paths.angles_deg) @ paths.gains == pytest.approx(
            during_sweep, abs=1e-5
        )


def test_a_receiver_that_finds_nothing_is_charged_for_it():
    scenario = PaperScenario(snr_db=-80)
    link, angles = Link(scenario, OURS_HELD)(0), Angles(scenario, OURS_HELD)(0)
    assert angles["count"] == 0
    assert (angles["error"] >= 90).all()
    assert link["snr"] < 0.01 * link["bound"]  # what a guess catches by chance
    assert link["error"] > link["power"]


def test_one_estimate_does_not_serve_two_paths():
    scenario = PaperScenario(ClearPaths(2, 0.01, exactly=True))
    errors = np.sort(Angles(scenario, replace(OURS_HELD, paths=1))(0)["error"])
    assert errors[0] < 1
    assert errors[1] >= 90


def test_clear_paths_keep_their_distance_and_their_sector():
    angles = np.array([ClearPaths(4, 10, spread_deg=50).at(seed, 0, 0)[0] for seed in range(300)])
    assert 10 <= np.diff(angles).min() < 10.5
    assert 49 < np.abs(angles).max() <= 50


def test_every_seed_is_run_once_whatever_the_chunks():
    def trial(seed):
        return {"seed": np.array(seed)}

    trial.scenario = PaperScenario()
    seeds = []
    cell = Measure(lambda outcome: seeds.extend(outcome["seed"].tolist()) or 0, trial)
    Runner(1003, seed=2).run([cell])(cell)
    assert seeds == list(range(2 << 32, (2 << 32) + 1003))
