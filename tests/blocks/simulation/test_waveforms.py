"""Pulses, delays, clocks, interferers and blockages, against arithmetic and stock blocks."""

import json

import numpy as np
import pytest
from flowgraphs import Graph
from gnuradio import blocks, digital, issac
from gnuradio.filter import firdes
from gnuradio.issac import Array, Codebook, Frame, IssacError, Scene
from gnuradio.issac.sim.channel import Channel
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

ARRAY, BOOK, STREAM = Array(4), Codebook.digital(4), Frame(500, blocks=0)
TONES = np.array([-0.37, 0.05, 0.21])


def steering(angle_deg):
    return np.exp(1j * np.pi * np.arange(4) * np.sin(np.radians(angle_deg)))


def tones(times):
    return np.exp(2j * np.pi * np.multiply.outer(times, TONES)).sum(axis=-1)


def transmit(frame, chunk=10**7, data=None, **options):
    graph, transmitter = Graph(), issac.Transmitter(BOOK, frame, **options)
    if data is not None:
        graph.chain(graph.play(data), transmitter)
    samples, sent = graph.tap(transmitter), graph.tap(transmitter, 1)
    graph.run(chunk)
    return samples.items[:, 0], sent.items[:, 0]


def propagate(samples, scene, frame=STREAM, chunk=10**7, snr_db=np.inf, **options):
    graph, channel = Graph(), issac.MultipathChannel(ARRAY, frame, scene, snr_db=snr_db, **options)
    graph.chain(graph.play(np.asarray(samples, complex)), channel)
    taps = [graph.tap(channel, port) for port in range(3)]
    graph.run(chunk)
    return taps


def matched(samples, sps, rolloff, symbols):
    """GNU Radio's own pulse, tabulated finely, as the matched filter at these symbols."""
    pulse = np.array(firdes.root_raised_cosine(128, 128, 1, rolloff, 128 * 24 + 1))
    times = np.arange(len(samples)) / sps - symbols[:, None]
    return np.interp(times, np.linspace(-12, 12, len(pulse)), pulse, 0, 0) @ samples / sps


@pytest.mark.parametrize(("sps", "rolloff"), [(2, 0.35), (3.125, 0.2), (np.pi, 1), (8, 0.5)])
@pytest.mark.parametrize("acquire", [False, True])
def test_pulses_carry_the_blocks_where_the_frame_puts_them(sps, rolloff, acquire):
    frame = Frame(101, 8, 30, 2, gap=3, sps=sps, rolloff=rolloff, acquire=acquire)
    samples, sent = transmit(frame, frames=4, modulation="16qam")
    assert len(samples) == 4 * frame.length
    assert_array_equal(samples, transmit(frame, 37, frames=4, modulation="16qam")[0])
    for block in range(1, 6):
        nearest = int((block // 2 * frame.length + 104) / sps + 0.5) + block % 2 * 38
        found = matched(samples, sps, rolloff, (38 * block if acquire else nearest) + np.arange(38))
        assert_allclose(found, [*frame.pilots, *sent[30 * block :][:30]], atol=0.04)


@pytest.mark.parametrize("chunk", [7, 10**7])
def test_the_last_pulse_of_a_finite_input_is_sent_whole(chunk):
    data = np.exp(1j * np.arange(75.0) ** 2)
    frame = Frame(0, 8, 30, 2, sps=2.5, acquire=True)
    samples, sent = transmit(frame, chunk, data, modulation="input")
    assert_allclose(sent, data, atol=1e-6)
    assert_allclose(matched(samples, 2.5, 0.35, 84 + np.arange(15)), data[60:], atol=0.02)


@pytest.mark.parametrize(
    ("modulation", "points", "fourth_moment"),
    [("bpsk", 2, 1), ("qpsk", 4, 1), ("8psk", 8, 1), ("16qam", 16, 1.32), ("64qam", 64, 1.381)],
)
def test_each_modulation_has_its_points(modulation, points, fourth_moment):
    sent = transmit(Frame(), frames=20, modulation=modulation)[1]
    assert len(np.unique(sent)) == points
    assert_allclose([np.mean(abs(sent) ** n) for n in (2, 4)], [1, fourth_moment], atol=0.04)


@pytest.mark.parametrize("ppm", [0, 50, -3000])
def test_delays_dopplers_and_the_clock_act_on_any_waveform(ppm):
    paths = [(-20, 1, 0, 0), (35, 0.5j, 0.3, 1e-3), (60, -0.7, 23.6, -2e-3)]
    angles, gains, delays, dopplers = zip(*paths, strict=True)
    scene, options = (
        Scene(angles, gains, delays=delays, dopplers=dopplers),
        {"clock_offset_ppm": ppm},
    )
    elements = propagate(tones(np.arange(9000)), scene, **options)[0].items
    assert len(elements) == np.ceil(9000 / (1 + ppm * 1e-6))
    n = np.arange(len(elements))
    expected = sum(
        np.outer(tones(n * (1 + ppm * 1e-6) - delay) * np.exp(2j * np.pi * f * n), steering(a) * g)
        for a, g, delay, f in paths
    )
    assert_allclose(elements[50:-20], expected[50:-20], atol=0.01)


def test_phase_noise_is_a_random_walk_of_so_many_degrees_a_symbol():
    frame = Frame(4000, blocks=0, sps=4)
    elements, truth, _ = propagate(np.ones(40_000), Scene([0], [1]), frame, phase_noise_deg=2)
    phases = np.degrees(np.unwrap(np.angle(elements.items[:, 0])))
    assert np.std(np.diff(phases[::4])) == pytest.approx(2, rel=0.03)
    assert np.std(np.diff(phases[::100])) == pytest.approx(10, rel=0.12)
    assert_allclose(truth.items, elements.items[::4000], atol=1e-6)


@pytest.mark.parametrize("sps", [1, 3.125])
def test_interferers_come_from_their_angles_at_their_powers_within_the_band(sps):
    scene = Scene([0], [1], interferers_deg=[40, -10], interferers_db=[10, -3])
    elements = propagate(np.zeros(20_000), scene, Frame(sps=sps))[0].items
    waves = np.linalg.lstsq(np.c_[steering(40), steering(-10)], elements.T, rcond=None)[0]
    assert_allclose(waves @ waves.conj().T / 20_000, np.diag([10, 0.5]), rtol=0.02, atol=0.08)
    spectrum = abs(np.fft.fft(waves[0])) ** 2
    assert spectrum[abs(np.fft.fftfreq(20_000)) > 0.7 / sps].sum() < 1e-3 * spectrum.sum()


def test_the_bound_counts_pulses_delays_and_interferers():
    def bound(scene, sps):
        truth = propagate(np.ones(50), scene, Frame(sps=sps), snr_db=10)[1]
        return truth.tags("issac_truth")[0][1]["bound"] / (10 * 4 * sps)

    assert bound(Scene([0, 0], [1, 1]), 4) == pytest.approx(4)
    assert bound(Scene([0, 0], [1, 1], delays=[0, 8]), 4) == pytest.approx(2)
    half_a_symbol = np.sinc(0.5) * np.cos(np.pi * 0.175) / (1 - 0.35**2)
    assert bound(Scene([0, 0], [1, 1], delays=[0, 2]), 4) == pytest.approx(2 + 2 * half_a_symbol)
    nulled = 1 - abs(steering(12).sum() / 4) ** 2
    assert bound(Scene([0], [1], interferers_deg=12, interferers_db=50), 1) == pytest.approx(
        nulled, rel=1e-4
    )


def test_a_path_appears_and_another_is_blocked_over_the_ramp():
    blockages = [(1, 0, 1000), (0, 2000, 3000), (0, 4000, np.inf)]
    scene = Scene([-30, 30], [1, 1], blockages=blockages, ramp=400)
    elements, _, angles = propagate(np.ones(5000), scene)
    strengths = np.linalg.lstsq(np.c_[steering(-30), steering(30)], elements.items.T, rcond=None)[0]
    n = np.arange(5000) + 1
    first = np.interp(n, [2000, 2400, 3000, 3400, 4000, 4400], [1, 0, 0, 1, 1, 0])
    assert_allclose(strengths, [first, np.interp(n, [1000, 1400], [0, 1])], atol=1e-5)
    assert_array_equal(angles.items[[1, 3, 5]], [[-30, np.nan], [-30, 30], [np.nan, 30]])


def test_random_blockages_come_at_their_rate():
    scene = Scene([0], [1], blockage_rate=2e-3, blockage_length=200, ramp=0)
    is_clear = propagate(np.ones(200_000), scene, Frame(10**5, blocks=0))[0].items[:, 0].real > 0.5
    assert is_clear.mean() == pytest.approx(np.exp(-0.4), abs=0.04)


@pytest.mark.parametrize("delay", [7, 45])
def test_a_delayed_block_keeps_its_own_gain_to_its_end(delay):
    frame, scene = Frame(20, 4, 16, 9), Scene([0], delays=[delay], fading="block")
    elements, truth, _ = propagate(np.ones(400), scene, frame, chunk=13)
    expected = np.repeat(truth.items[:, 0], 20)[: 400 - delay]
    assert_allclose(elements.items[delay:, 0], expected, atol=0.01)


def test_a_sweep_sees_its_frames_paths_though_a_block_runs_into_it():
    frame = Frame(50, 4, 296, 1, acquire=True)
    elements = propagate(np.ones(5 * frame.length), Scene(paths=1, redraw=True), frame)[0].items
    frames = elements.reshape(5, frame.length, -1)
    whole_block = -np.arange(50, 5 * frame.length, frame.length) % 300 + 50
    for samples, start in zip(frames, whole_block, strict=True):
        assert_array_equal(samples[0], samples[start + 299])
    assert len(set(frames[:, 0, 1])) == 5


def test_a_button_blocks_a_path_and_clears_it(capsys):
    block = issac.MultipathChannel(ARRAY, STREAM, Scene([0], [1], ramp=100), snr_db=np.inf)
    out = np.empty((4, 70, 4), np.complex64)
    for piece, blocked in zip(out, ([], [0], ["first"], None), strict=True):
        block.set_blocked(blocked)
        block._channel.propagate(np.ones(70), piece)
    expected = np.interp(np.arange(280) + 1, [70, 170, 210, 310], [1, 0, 0, 1])
    assert_allclose(out[..., 0].ravel(), expected, atol=1e-6)
    assert "keeps its last setting" in capsys.readouterr().err


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.lists(st.integers(1, 5000), min_size=1, max_size=6), st.floats(-1e4, 1e4))
def test_no_effect_depends_on_the_chunks(sizes, ppm):
    scene = Scene(
        paths=3,
        fading="block",
        delays=[0, 0.5, 40.25],
        dopplers=[0, 1e-3, -1e-4],
        interferers_deg=[5],
        blockage_rate=1e-3,
        blockage_length=100,
        ramp=50,
    )
    frame, samples = Frame(100, sps=3.125, acquire=True), tones(np.arange(sum(sizes) + 40))

    def run(pieces):
        channel = Channel(ARRAY, frame, scene, clock_offset_ppm=ppm, phase_noise_deg=1)
        outs = []
        for piece in pieces:
            channel.feed(piece.astype(np.complex64))
            outs.append(np.empty((channel.available, 4), np.complex64))
            list(channel.fill(outs[-1]))
        return np.concatenate(outs)

    assert_array_equal(run(np.split(samples, np.cumsum(sizes))), run([samples]))


def test_two_stock_ofdm_users_share_a_frequency():
    graph, add, sent = Graph(), blocks.add_cc(4), []
    for user, (angle, delay) in enumerate([(-30, 3), (20, 7)]):
        payload = np.random.default_rng(user).integers(256, size=500).tolist()
        modem = digital.ofdm_tx(packet_length_tag_key="length")
        channel = issac.MultipathChannel(
            ARRAY, STREAM, Scene([angle], [1], delays=delay), snr_db=np.inf, seed=user
        )
        packets = blocks.stream_to_tagged_stream(1, 1, 100, "length")
        graph.chain(blocks.vector_source_b(payload), packets, modem, channel, (add, user))
        sent.append(graph.chain(modem, blocks.vector_sink_c()))
    both = graph.chain(add, blocks.vector_sink_c(4))
    graph.run(333)
    first, second = (np.array(sink.data()) for sink in sent)
    expected = np.outer(np.pad(first, (3, 0))[:-3], steering(-30))
    expected += np.outer(np.pad(second, (7, 0))[:-7], steering(20))
    assert_allclose(np.reshape(both.data(), (-1, 4)), expected, atol=1e-4)


def test_rays_get_the_delays_and_dopplers_of_a_walk(tmp_path):
    # The receiver walks along +X at 3 m/s, toward one image and away from another.
    images = np.array([20 + 0j, -30 + 40j])
    seen = [(images - 0.003 * step)[:: (-1) ** step] for step in range(3)]
    link = {
        "Gain": [(-abs(step)).tolist() for step in seen],
        "Phase": 3 * [[0, 0]],
        "Delay": [(abs(step) / 3e8).tolist() for step in seen],
        "AOAAZ": [np.angle(step, deg=True).tolist() for step in seen],
        "AOAEL": 3 * [[90, 90]],
    }
    (tmp_path / "rays.json").write_text(json.dumps(link))
    scene = Scene(rays=issac.load_ray_paths(tmp_path / "rays.json", step_s=1e-3), sample_rate=1e8)
    for frame in range(3):
        paths = scene.draw(ARRAY, frame=frame)
        assert_allclose(paths.delays, [0, 10], atol=0.01)
        assert_allclose(paths.dopplers * 1e8, [600, -0.6 * 600], rtol=1e-3)


@pytest.mark.parametrize(
    ("make", "advice"),
    [
        (lambda: issac.MultipathChannel(ARRAY, Frame(), clock_offset_ppm=20), "add acquire"),
        (lambda: issac.Transmitter(BOOK, Frame(held=True, sps=2)), "changing symbols"),
        (lambda: issac.MultipathChannel(ARRAY, STREAM, blocked=[-1]), "counting from 0"),
        (lambda: Scene(paths=3, delays=[0, 1]), "one for all or 3"),
        (lambda: Scene(delays=-1), "from 0"),
        (lambda: Scene(dopplers=100), "cycles a sample"),
        (lambda: Scene(blockages=[(4, 0, 10)]), "from 0 to 3"),
        (lambda: Scene(blockages=[(0, 10, 5)]), "start before"),
        (lambda: Scene(blockages=[(0, 10), 3]), "path, start, stop"),
        (lambda: Scene(blockage_rate=0.01), "not per second"),
    ],
)
def test_what_cannot_be_simulated_is_refused(make, advice):
    with pytest.raises(IssacError, match=advice):
        make()
