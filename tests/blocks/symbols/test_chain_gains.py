"""A link behind RF chains that have gains of their own."""

import numpy as np
import pytest
from flowgraphs import Graph
from gnuradio import blocks, issac
from gnuradio.issac import Array, Codebook, Frame, Scene
from support import line_steering

ANGLES, GAINS = [-25, 18], [1, 0.7j]


def link(codebook, chains, scene=None, **source):
    """The last blocks' mean SNR in dB, the last ĥ, and the sweeps' stamps."""
    array, graph = Array(codebook.elements), Graph()
    frame, scene = Frame(sweep=800, data=100, blocks=5), scene or Scene(ANGLES, GAINS)
    radio = issac.BeamSwitchingSource(
        array, codebook, frame, scene, frames=3, snr_db=10, seed=1, **source
    )
    receiver = issac.Receiver(array, codebook, frame, diagnostics=True, points=2)
    graph.chain(radio, blocks.multiply_const_vcc(list(map(complex, chains))), receiver)
    graph.close_loop(receiver, radio)
    angles, snr, channel = (graph.tap(receiver, port) for port in (1, 2, 3))
    graph.run(777)
    return snr.items[5:].mean(), channel.items[-1], angles.stamps("issac_estimate")


def likeness(channel):
    true = line_steering(len(channel), ANGLES) @ GAINS
    return abs(np.vdot(true, channel)) / np.linalg.norm(true) / np.linalg.norm(channel)


@pytest.mark.parametrize("subarrays", [False, True])
def test_gains_cost_no_snr(subarrays):
    codebook = Codebook.staggered(16, 4, subarrays=subarrays)
    snr_db, channel, _ = link(codebook, np.exp([0, 0.2 + 2.4j, -1.1j, -0.2 + 0.9j]))
    assert snr_db > link(codebook, np.ones(4))[0] - 0.3
    assert subarrays or likeness(channel) > 0.99


def test_a_dead_chain_gets_no_path():
    codebook = Codebook.staggered(16, 4)
    snr_db, channel, _ = link(codebook, [0, 1, 1, 1])
    assert snr_db > link(codebook, np.ones(4))[0] - 0.5
    assert likeness(channel) > 0.99


def test_a_poor_fit_still_steers():
    scene = Scene(np.linspace(-70, 70, 14), np.exp(1j * np.arange(14) ** 2))
    snr_db, _, stamps = link(Codebook.staggered(16, 4), np.ones(4), scene)
    assert {stamp["status"] for stamp in stamps} == {"poor_fit"}
    assert snr_db > 22  # what one path gives
