"""The Beam-Switching Source, against the three blocks that it stands for."""

import numpy as np
import pytest
from flowgraphs import Graph
from gnuradio import issac
from gnuradio.issac import Array, Codebook, Faults, Frame, Scene
from numpy.testing import assert_allclose, assert_array_equal, assert_equal

ARRAY, CODEBOOK = Array(8), Codebook.staggered(8, 3, dwell=3, settle=1)
FRAME = Frame(600, 4, 50, 4, gap=2)
SCENE = Scene([-25, 18], [1, 0.7j], delays=[0, 1.5], interferers_deg=[60])
CHANNEL = {"seed": 3, "carrier_offset": 1e-4, "gain_error_db": 1}


def chains(is_one_block, snr_db, reads_elements=False, chunk=10**7):
    graph, faults = Graph(), Faults(overflow_rate=5e-4, overflow_length=40)
    if is_one_block:
        front_end = issac.BeamSwitchingSource(
            ARRAY, CODEBOOK, FRAME, SCENE, frames=12, faults=faults, snr_db=snr_db, **CHANNEL
        )
        if reads_elements:
            graph.tap(front_end, 3)
    else:
        front_end = graph.chain(
            issac.Transmitter(CODEBOOK, FRAME, frames=12, seed=3),
            issac.MultipathChannel(ARRAY, FRAME, SCENE, snr_db=snr_db, **CHANNEL),
            issac.AnalogFrontEnd(CODEBOOK, FRAME, faults=faults),
        )
    receiver = graph.chain(front_end, issac.Receiver(ARRAY, CODEBOOK, FRAME, paths=3, memory=0))
    graph.close_loop(receiver, front_end)
    tap = graph.tap(front_end)
    graph.run(chunk)
    return tap


def sweeps(tap):
    starts = [at for at, _ in tap.tags("issac_sweep")]
    return np.concatenate([tap.items[start : start + 200] for start in starts])


def test_with_the_elements_read_it_is_those_blocks_to_the_bit():
    one, three = chains(True, 0, reads_elements=True, chunk=173), chains(False, 0)
    assert_array_equal(one.items, three.items)
    for key in ("issac_sweep", "rx_time"):
        assert_equal(one.tags(key), three.tags(key))


def test_without_them_it_has_their_signal_and_as_much_noise():
    clean = sweeps(chains(False, np.inf))
    assert_allclose(sweeps(chains(True, np.inf)), clean, atol=1e-5)
    noise = sweeps(chains(True, -3)) - clean
    assert np.mean(np.abs(noise) ** 2) == pytest.approx(10**0.3, rel=0.05)


def test_noise_on_the_chains_does_not_depend_on_the_chunks():
    assert_array_equal(chains(True, 0, chunk=97).items, chains(True, 0).items)


def with_latency(chunk, **faults):
    graph, options = Graph(), {"frames": 12, "faults": Faults(command_latency=3, **faults)}
    source = issac.BeamSwitchingSource(ARRAY, CODEBOOK, FRAME, Scene([20]), snr_db=5, **options)
    graph.close_loop(graph.chain(source, issac.Receiver(ARRAY, CODEBOOK, FRAME)), source)
    tap = graph.tap(source)
    graph.run(chunk)
    return tap


def test_with_a_latency_each_frame_has_the_beams_of_an_earlier_sweep():
    numbers = [beams["number"] for _, beams in with_latency(10**7).tags("issac_beams")]
    assert numbers == [0, 0, 0, *range(9)]


def test_a_latency_depends_on_no_timing_even_with_overflows():
    faults = {"overflow_rate": 1e-3, "overflow_length": 300, "command_delay": 100}
    assert_array_equal(with_latency(97, **faults).items, with_latency(10**7, **faults).items)
