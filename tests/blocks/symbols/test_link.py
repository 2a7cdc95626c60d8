"""The closed loop: sweep, angles, beams, gains, symbols."""

import numpy as np
import pmt
import pytest
from flowgraphs import Graph, Link
from gnuradio import issac
from gnuradio.issac import Array, Codebook, Frame, IssacError, Scene
from gnuradio.issac.blocks.runtime import base
from gnuradio.issac.blocks.runtime.tags import encode
from gnuradio.issac.blocks.simulation import analog_front_end
from gnuradio.issac.dsp.timing.events import Beams, Sweep
from numpy.testing import assert_allclose, assert_array_equal
from support import line_steering, noise
from waveforms import PulsedLink


@pytest.mark.parametrize("held", [False, True])
def test_frame_on_the_air(held):
    frame, graph = Frame(12, [1, -1], 3, 2, gap=1, held=held), Graph()
    transmitter = issac.Transmitter(Codebook.dft(8, 2), frame, data=[2, 3, 4, 5j], frames=2)
    channel = issac.MultipathChannel(Array(4), frame, Scene([30], [2]), snr_db=np.inf)
    graph.chain(transmitter, channel)
    elements, truth = graph.tap(channel), graph.tap(channel, 1)
    graph.run(5)
    sent = elements.items[:, 0] / 2
    assert_allclose(elements.items, np.outer(sent, [2, 2j, -2, -2j]), atol=1e-5)
    assert_allclose(sent.reshape(2, 23)[0, 13:], [1, -1, 2, 3, 4, 1, -1, 5j, 2, 3], atol=1e-6)
    assert (np.ptp(sent[23:35].reshape(3, 4), axis=1) == 0).all() == held
    assert [tag["clock"] for _, tag in truth.tags("issac_truth")] == [0, 13, 18, 23, 36, 41]


@pytest.mark.parametrize(
    ("elements", "chains", "angles"),
    [(16, 4, [-25, 18]), (13, 5, [7]), (8, 1, [33]), (16, 16, [-25, 18]), (21, 2, [40, -5, -50])],
)
@pytest.mark.parametrize("held", [False, True])
def test_users_data_come_out_whole_for_any_size(elements, chains, angles, held):
    array, codebook = Array(elements), Codebook.staggered(elements, chains)
    frame, graph = Frame(40 * codebook.cycle, 4, 25, 3, held=held), Graph()
    data = np.exp(0.1j * np.arange(150))
    scene = Scene(angles, [1, 0.8j, 0.3][: len(angles)])
    front_end, receiver = (
        issac.AnalogFrontEnd(codebook, frame),
        issac.Receiver(array, codebook, frame),
    )
    transmitter = issac.Transmitter(codebook, frame, modulation="input")
    channel = issac.MultipathChannel(array, frame, scene, snr_db=30)
    graph.chain(graph.play(data), transmitter, channel, front_end, receiver)
    graph.close_loop(receiver, front_end)
    symbols, found = graph.tap(receiver), graph.tap(receiver, 1)
    graph.run(61)
    assert_allclose(symbols.items[:, 0], data, atol=0.05)
    assert_allclose(found.items[:, : len(angles)], [angles[:chains]] * 2, atol=0.1)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"frame": Frame(400, held=True)},
        {"frame": Frame(400, 16, 50, 12, acquire=True), "carrier_offset": 1e-3},
        {"frame": Frame(200, blocks=40, resweep_db=2), "scene": Scene(fading="block")},
        {"faults": issac.Faults(command_delay=700, command_loss=0.2, overflow_rate=1e-3)},
    ],
)
def test_same_seed_gives_the_same_bits_whatever_the_buffers(options, monkeypatch):
    first = Link(**options).run().symbols.items
    assert len(first)
    assert_array_equal(Link(**options).run(chunk=53).symbols.items, first)
    monkeypatch.setattr(base, "BUFFER_BYTES", 4096)
    assert_array_equal(Link(**options).run().symbols.items, first)
    assert not np.array_equal(Link(**options, seed=2).run().symbols.items[:9], first[:9])


@pytest.mark.parametrize("gains", ["pilots", "semi-blind"])
def test_receiver_equals_the_correlator_and_the_combiner(gains):
    link = Link(receiver={"gains": gains})
    correlator = issac.PilotCorrelator(link.array, link.codebook, link.frame, gains=gains)
    combiner = link.chain(link.source, correlator, issac.HybridCombiner(link.codebook, link.frame))
    link.chain((correlator, 1), (combiner, 1))
    symbols, path_gains = link.tap(combiner), link.tap(correlator, 3)
    link.run(37)
    assert_allclose(symbols.items, link.symbols.items, atol=1e-5)
    starts = [[at for at, _ in tap.tags("issac_block")] for tap in (symbols, link.symbols)]
    assert starts == [[0, 300, 600, 900, 1200]] * 2
    assert_allclose(np.abs(path_gains.items).mean(axis=0), [1, 0.7, np.nan, np.nan], atol=0.05)


def test_three_receivers_agree_with_the_theorems():
    angles = [-48, -15, 9, 37]
    link = Link(
        Frame(blocks=200, data=1),
        Scene(angles, [1, 1j, -1, 1]),
        Codebook.staggered(64, 4),
        {"gains": "pilots"},
        snr_db=-10,
        frames=2,
    )
    meters = [link.meter]
    for angle_aided in (True, False):
        receiver = issac.DigitalReceiver(link.array, link.frame, angle_aided=angle_aided)
        link.chain((link.source, 3), receiver)
        meters.append(link.measure(receiver, 2))
    link.run()
    power, error = np.linalg.norm(line_steering(64, angles) @ [1, 1j, -1, 1]) ** 2, 1 / (0.1 * 4)
    for meter, dimensions in zip(meters, (4, 4, 64), strict=True):
        found = meter.summary()
        loss = 10 * np.log10((power + dimensions * error) / (power + error))
        assert found["blocks"] == 400
        assert found["nrmse"] == pytest.approx(np.sqrt(dimensions * error / power), rel=0.06)
        assert found["snr_loss_db"] == pytest.approx(loss, rel=0.15)


def test_meter_agrees_with_the_noise_on_the_symbols():
    link = Link(Frame(400, 64, 500, 8), snr_db=-3).run()
    decided = (np.sign(link.symbols.items.real) + 1j * np.sign(link.symbols.items.imag)) / 2**0.5
    measured = -10 * np.log10(np.mean(np.abs(link.symbols.items - decided) ** 2))
    assert link.meter.summary()["snr_db"] == pytest.approx(measured, abs=0.2)


def test_sweeps_that_find_nothing_are_answered_with_guesses_that_are_not_reported():
    link = Link(scene=Scene([10], [0]), receiver={"false_alarm": 1e-6})
    chains = link.tap(link.source)
    link.run()
    assert [stamp["status"] for stamp in link.angles.stamps("issac_estimate")] == ["no_signal"] * 5
    assert not any(len(stamp["angles_deg"]) for stamp in link.snr.stamps("issac_block"))
    assert chains.items[400:724].all()


def test_unanswered_front_end_says_what_to_connect(monkeypatch, capsys):
    monkeypatch.setattr(analog_front_end, "_HINT_AFTER", 0)
    graph, codebook = Graph(), Codebook.dft(4, 2)
    front_end = issac.AnalogFrontEnd(codebook, Frame(8), patience=0.05)
    graph.chain(graph.play(np.ones((100, 4), complex)), front_end)
    graph.tap(front_end)
    with pytest.raises(IssacError, match="command port"):
        graph.run()
    assert capsys.readouterr().err.count("Is its port connected?") == 1


def test_exception_in_a_block_ends_an_endless_flowgraph(monkeypatch):
    monkeypatch.setattr(issac.Estimator, "from_covariances", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        Link(frames=0).run()


def test_malformed_tag_is_named():
    graph, codebook = Graph(), Codebook.dft(4, 2)
    correlator = issac.PilotCorrelator(Array(4), codebook, Frame(8))
    tags = [(3, "issac_beams", pmt.to_pmt({"number": 0}))]
    graph.chain(graph.play(np.ones((100, 2), complex), tags), correlator)
    graph.tap(correlator)
    with pytest.raises(IssacError, match="Beams is malformed"):
        graph.run()


def test_live_settings_take_hold_and_a_refused_one_changes_nothing(capsys):
    link = Link()
    link.source.set_angles_deg([40, -10, 15])
    link.source.set_snr_db(20)
    link.receiver.set_method("esprit")
    link.receiver.set_paths(3)
    link.receiver.set_paths(99)
    link.run()
    assert_allclose(np.sort(link.angles.items[-1]), [-10, 15, 40, np.nan], atol=1)
    assert link.meter.summary()["snr_db"] > 33
    assert "keeps its last setting" in capsys.readouterr().err


@pytest.mark.parametrize("subarrays", [False, True])
@pytest.mark.parametrize("sps", [1, 2])
def test_beams_that_point_at_no_angle_are_all_combined(sps, subarrays):
    """Each chain gets a quarter of the signal; with pulses, over a delay of its own."""
    paths = {"angles": (-30, 0, 30, 90), "gains": (1, 1j, -1, -1j), "dopplers": (0,) * 4}
    delays = np.array([0, 2.2, 5.1, 7.7]) * (sps > 1)
    link = PulsedLink(sps, elements=4, blocks=6, skip=0, delays=delays, **paths)
    chains = link.samples @ line_steering(4, paths["angles"]).conj() / 2
    weights = np.linalg.qr(noise(np.random.default_rng(0), 16, 4))[0]
    weights = np.kron(np.eye(4), np.ones((4, 1))) / 2 if subarrays else weights
    frame, graph = Frame(432 * sps, 32, 400, 5, sps=sps), Graph()
    tags = [(0, "issac_sweep", encode(Sweep(0)))]
    tags.append((frame.sweep, "issac_beams", encode(Beams(0, weights.astype("F"), np.empty(0)))))
    receiver = issac.Receiver(Array(16), Codebook.staggered(16, 4, subarrays=subarrays), frame)
    symbols = graph.tap(graph.chain(graph.play(chains, tags), receiver))
    graph.run(997)
    assert link.errors(432 * sps * np.arange(1, 6), symbols.items).mean() < 0.0125
