"""Radio Source and Phaser Source under the real scheduler."""

import numpy as np
import pmt
import pytest
from flowgraphs import Graph
from gnuradio import blocks, issac
from gnuradio.issac.blocks.runtime.tags import encode_command
from gnuradio.issac.dsp.timing.events import Steer
from support import line_steering

SPACING = 0.014 * 10.525e9 / 299_792_458
ARRAY, CODEBOOK = issac.Array(8, SPACING), issac.Codebook.phaser(dwell=128)
LINK = issac.Frame(CODEBOOK.cycle, 32, 200, 8, acquire=True)
WAVE = line_steering(8, -28, SPACING)[:, 0]


class Steady(issac.Radio):
    """Hears a constant wave, so that each sample shows which beams received it."""

    opened = closed = 0

    def open(self, codebook):
        self.opened += 1

    def point(self, weights):
        self.heard = np.where(weights.any(axis=0), weights.conj().T @ WAVE, 99)

    def read(self, count):
        return np.tile(self.heard, (count, 1))

    def close(self):
        self.closed += 1


def closed_loop(source):
    graph, receiver = Graph(), issac.Receiver(ARRAY, CODEBOOK, LINK, paths=1, search=True)
    graph.chain(source, receiver)
    graph.close_loop(receiver, source)
    return graph, receiver


@pytest.mark.parametrize("chunk", [10**7, 997])
def test_every_sample_is_under_the_beams_that_its_tags_name(chunk):
    source = issac.RadioSource(CODEBOOK, LINK, Steady(), frames=3, patience=30)
    graph = closed_loop(source)[0]
    chains = graph.tap(source)
    graph.run(chunk)
    starts = [0, LINK.length, 2 * LINK.length]
    assert [(at, tag["number"]) for at, tag in chains.tags("issac_sweep")] == [
        (start, number) for number, start in enumerate(starts)
    ]
    # Time passes between captures, so it sweeps every chain although it was asked to hold one.
    assert not any("held" in tag for _, tag in chains.tags("issac_sweep"))
    assert [at for at, _ in chains.tags("issac_break")] == starts[1:]
    assert [at for key in ("rx_time", "rx_rate") for at, _ in chains.tags(key)] == [0, 0]
    swept = np.repeat(CODEBOOK.weights.conj().swapaxes(1, 2) @ WAVE, 128, axis=0)
    beams = chains.tags("issac_beams")
    for number, (start, (at, tag)) in enumerate(zip(starts, beams, strict=True)):
        assert (at, tag["number"]) == (start + LINK.sweep, number)
        held = np.reshape(tag["weights"], (8, 2)).conj().T @ WAVE
        assert np.abs(held).min() > 1.99
        assert np.allclose(chains.items[start:at], swept, atol=1e-5)
        assert np.allclose(chains.items[at : start + LINK.length], held, atol=1e-5)
    assert len(chains.items) == 3 * LINK.length
    assert (source.radio.opened, source.radio.closed) == (1, 1)


def test_unanswered_sweeps_hold_no_beams_and_say_so():
    source, graph = issac.RadioSource(CODEBOOK, LINK, Steady(), frames=2, patience=0), Graph()
    early = Steer(5, CODEBOOK.weights[0], np.zeros(1))  # an answer to a sweep yet to come
    source._post(pmt.intern("command"), encode_command(early))
    chains = graph.tap(source)
    graph.run()
    assert [(t["number"], np.any(t["weights"])) for _, t in chains.tags("issac_beams")] == [
        (-1, False)
    ] * 2
    assert not chains.items[LINK.sweep : LINK.length].any()


def test_a_head_after_the_receiver_ends_the_flowgraph():
    source = issac.RadioSource(CODEBOOK, LINK, Steady(), patience=1000)
    graph, receiver = closed_loop(source)
    graph.chain((receiver, 1), blocks.head(8, 3), sink := blocks.vector_sink_f(2))
    graph.run()
    assert sink.data()[::2] == pytest.approx([-28] * 3, abs=0.01)
    assert source.radio.closed == 1


def test_the_phaser_sweeps_again_after_a_stop():
    frame, graph = issac.Frame(CODEBOOK.cycle, blocks=0), Graph()
    source = issac.PhaserSource(ARRAY, CODEBOOK, frame, emulate_deg=10)
    sink = blocks.vector_sink_f()
    graph.chain(source, issac.AngleFinder(ARRAY, CODEBOOK, frame, paths=1), sink)

    def stop_at_two_angles():
        if len(sink.data()) >= 2:
            raise KeyboardInterrupt

    for angle in (10, -30):
        source.set_emulate_deg(angle)
        sink.reset()
        with pytest.raises(KeyboardInterrupt):
            issac.run(graph.top, 60, on_tick=stop_at_two_angles)
        assert np.allclose(sink.data(), angle, atol=0.5)


def test_a_driver_that_gives_the_wrong_shape_is_named_and_closed():
    radio, graph = Steady(), Graph()
    radio.read = lambda count: np.zeros((count, 3))
    graph.tap(issac.RadioSource(CODEBOOK, LINK, radio))
    with pytest.raises(issac.IssacError, match=r"must return \(count, chains\)"):
        graph.run()
    assert radio.closed == 1


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        (issac.Frame(1024, blocks=0, held=True), "changing symbols"),
        (issac.Frame(1024), "acquire"),
        (issac.Frame(2**30, blocks=0), "16,777,216"),
    ],
)
def test_frames_that_a_broken_stream_cannot_serve_are_refused(frame, words):
    with pytest.raises(issac.IssacError, match=words):
        issac.RadioSource(CODEBOOK, frame, Steady())


def test_a_link_with_acquisition_runs_through_the_phaser_and_replays(tmp_path):
    data = np.exp(0.5j * np.pi * (np.random.default_rng(0).integers(4, size=200) + 0.5))
    with issac.PhaserEmulator(-28, waveform=np.r_[LINK.pilots, data], snr_db=8, stale=3) as board:
        source = issac.PhaserSource(
            ARRAY, CODEBOOK, LINK, uri=board.uri, pluto_uri=board.pluto_uri, frames=3, patience=30
        )
        graph, receiver = closed_loop(source)
        graph.chain(source, issac.RecordingSink(tmp_path / "r", ARRAY, CODEBOOK, LINK))
        symbols, snr_db = graph.tap(receiver), graph.tap(receiver, 2)
        graph.run()
    blocks = symbols.items.reshape(-1, 200)
    assert len(blocks) == 3 * 8
    assert np.abs(np.angle(blocks / data)).max() < np.pi / 4
    assert snr_db.items.mean() == pytest.approx(8 + 10 * np.log10(8), abs=0.3)

    replay, receiver = Graph(), issac.Receiver(ARRAY, CODEBOOK, LINK, paths=1)
    replay.chain(issac.RecordingSource(tmp_path / "r.sigmf-meta"), receiver)
    again = replay.tap(receiver)
    replay.run()
    assert np.allclose(again.items, symbols.items, atol=1e-4)


@pytest.mark.parametrize(
    ("array", "options", "words"),
    [
        (issac.Array(8), {"emulate_deg": 0}, "0.4915 wavelengths"),
        (ARRAY, {}, "no default and no search"),
        (ARRAY, {"emulate_deg": 0, "uri": "ip:127.0.0.1:1"}, "not both"),
        (ARRAY, {"emulate_deg": 0, "frequency": 10.525}, "frequency in Hz"),
    ],
)
def test_wrong_settings_are_refused(array, options, words):
    with pytest.raises(issac.IssacError, match=words):
        issac.PhaserSource(array, CODEBOOK, LINK, **options)
