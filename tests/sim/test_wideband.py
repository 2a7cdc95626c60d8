"""Squint, ranges, polarisation and given responses, against arithmetic and a ray tracer."""

import numpy as np
import pytest
from flowgraphs import Graph
from gnuradio import issac
from gnuradio.issac import Array, Codebook, Frame, IssacError, Scene
from gnuradio.issac.sim.channel import Channel
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from support import line_steering, noise, shared, through

TONES, TIMES = np.array([-0.4, 0.03, 0.27]), np.arange(5000)
SIGNAL = np.exp(2j * np.pi * np.outer(TIMES, TONES)).sum(axis=1)
MIDDLE = slice(100, -100)
MOVING = {"channel": "cdl-c", "sample_rate": 1e8, "frequency": 2e9, "speed": 900}


def error_db(found, expected):
    return 20 * np.log10(np.linalg.norm(found - expected) / np.linalg.norm(expected))


def tone_gains(elements):
    """(tones, elements)"""
    tones = np.exp(2j * np.pi * np.outer(TIMES, TONES))
    return np.linalg.lstsq(tones[MIDDLE], elements[MIDDLE], rcond=None)[0]


@pytest.mark.parametrize("count", [2, 300])
@pytest.mark.parametrize(("squint", "fastest"), [(0, 0), (0.1, 0), (0, 3e-4), (0.06, 2e-3)])
def test_paths_arrive_as_their_formula_says(count, squint, fastest):
    rng = np.random.default_rng(count)
    angles, gains = rng.uniform(-70, 70, count), noise(rng, count)
    delays, dopplers = rng.uniform(0, 30, count), rng.uniform(-fastest, fastest, count)
    rates = {"sample_rate": 1e9 * squint, "frequency": 1e9}
    scene = Scene(angles, gains, delays=delays, dopplers=dopplers, **rates)
    found = issac.propagate(SIGNAL, Array(32), scene, carrier_offset=1e-4)
    times, expected = TIMES[MIDDLE][::7, None], 0
    for tone in TONES:
        leads = np.outer(np.sin(np.radians(angles)), (np.arange(32) - 15.5) / 2)
        steering = line_steering(32, angles).T * np.exp(2j * np.pi * squint * tone * leads)
        cycles = tone * (times - delays) + (dopplers + 1e-4) * times
        expected += gains * np.exp(2j * np.pi * cycles) @ steering
    assert error_db(found[MIDDLE][::7], expected) < -54


@pytest.mark.parametrize(
    "scene",
    [
        Scene(channel="cdl-a", sample_rate=30e6),
        Scene(channel="cdl-d", sample_rate=4e8, frequency=7e9, delay_spread=1e-8, ranges=60),
        Scene(channel="cdl-b", slants_deg=[45, -45]),
        Scene([10, -40], ranges=[20, np.inf], delays=[0, 1.5], element_pattern="38.901"),
    ],
    ids=repr,
)
def test_the_drawn_response_is_that_of_the_samples(scene):
    array = Array.grid(2, 8)
    found = tone_gains(issac.propagate(SIGNAL, array, scene, seed=5))
    assert error_db(found, scene.draw(array, seed=5).response(TONES)) < -54


def test_an_interferer_squints_too():
    scene = Scene([0], [1], interferers_deg=[30], sample_rate=1e8, frequency=1e9)
    spectra = np.fft.fft(issac.propagate(np.zeros(8192), Array(41), scene), axis=0)
    frequencies = np.fft.fftfreq(8192)
    for tone in (-0.3, 0.3):
        near = spectra[abs(frequencies - tone) < 0.01]
        # The last element leads the first by 10 wavelengths, which is one sample.
        assert np.angle(np.vdot(near[:, 0], near[:, 40])) / 2 / np.pi == pytest.approx(tone, 0.02)


def test_a_source_walks_past_in_a_straight_line_and_back():
    scene = Scene([-45], ranges=50 * 2**0.5, walk_to=[(45, 50 * 2**0.5)], walk_frames=4)
    for frame, side in enumerate([-50, -25, 0, 25, 50, 25]):
        paths = scene.draw(Array(8), frame=frame)
        assert_allclose(paths.ranges * np.exp(1j * np.radians(paths.angles_deg)), 50 + 1j * side)


def test_each_element_gets_the_cosine_between_the_polarisations():
    pairs = Array.at(np.repeat(Array(2).positions, 2, axis=0))
    scene = Scene([0], [1], polarisations_deg=15, slants_deg=[45, -45])
    assert_allclose(issac.propagate([1], pairs, scene), [2 * [0.75**0.5, 0.5]], atol=1e-6)


@pytest.mark.parametrize("polarisation_deg", [0, 45, 110])
def test_a_dual_polarised_panel_combines_any_polarisation_in_full(polarisation_deg):
    panel = Array.at(np.repeat(Array.grid(2, 2).positions, 2, axis=0))
    scene = Scene([20], [1], polarisations_deg=polarisation_deg, slants_deg=[45, -45])
    graph, sent = Graph(), noise(np.random.default_rng(0), 20_000)
    combiner = issac.StreamCombiner(None, Codebook.digital(8))
    graph.chain(graph.play(issac.propagate(sent, panel, scene, snr_db=10)), combiner)
    stream = graph.tap(combiner)
    graph.run()
    received = stream.items[:, 0]
    gain = np.vdot(sent, received) / np.vdot(sent, sent)
    # Each of the four pairs of elements gets the whole power.
    assert -error_db(received / gain, sent) == pytest.approx(10 + 10 * np.log10(4), abs=0.3)


def test_taps_are_convolved_with_the_signal():
    taps = noise(np.random.default_rng(0), 3, 50)
    for count in (50, 5):  # by a filter, and path by path
        taps[:, count:] = 0
        scale = 3**0.5 / np.linalg.norm(taps)
        expected = scale * np.transpose([np.convolve(SIGNAL, row)[:5000] for row in taps])
        found = issac.propagate(SIGNAL, Array(3), Scene(taps=1e-5 * taps[:, :count]))
        assert error_db(found, expected) < -100


@pytest.mark.parametrize("delay", [-3.3, 0, 40.6])
def test_subcarriers_are_met_exactly_and_interpolated_smoothly(delay):
    def response(frequencies):
        return np.exp(-2j * np.pi * np.outer([delay, delay + 2], frequencies))

    scene = Scene(subcarriers=response(np.fft.fftfreq(100)))
    assert error_db(tone_gains(issac.propagate(SIGNAL, Array(2), scene)), response(TONES).T) < -80
    between = np.arange(-0.305, 0.3, 0.01)
    assert error_db(scene.draw(Array(2)).response(between), response(between).T) < -30


def test_sionnas_near_field_trace_is_two_spherical_waves():
    trace = np.load(shared("sionna-rt/near_field_256.npz"))
    wavelength, rate = 299_792_458 / trace["fc"], 1e9
    gains, delays = trace["cir_a"][0, :, 0, 0, :, 0], trace["cir_tau"][0, :, 0, 0].astype(float)
    array = Array.at(trace["element_positions_m"] / wavelength)
    # The second path is the ground's reflection, so it comes from the user's mirror image.
    ground = np.load(shared("sionna-rt/street_canyon_28ghz.npz"))["vertices"][0, 0, 1, 2]
    sources = np.array([trace["ue"], trace["ue"] * [1, 1, -1] + [0, 0, 2 * ground]])
    x, y, z = ((sources - trace["bs"]) / wavelength).T
    ranges = np.sqrt(x**2 + y**2 + z**2)
    geometry = {
        "angles_deg": np.degrees(np.arctan2(-y, x)),
        "elevations_deg": np.degrees(np.arcsin(z / ranges)),
        "delays": (ranges - ranges[0]) * rate / trace["fc"],
        "sample_rate": rate,
        "frequency": float(trace["fc"]),
    }
    cycles = TONES[:, None, None] * rate * (delays - ranges[0] / trace["fc"])
    expected = (gains * np.exp(-2j * np.pi * cycles)).sum(axis=2)

    def error_with(ranges):  # only the two paths' complex gains are taken from the trace
        waves = Scene(gains=[1, 1], ranges=ranges, **geometry).draw(array).steering()[0]
        scene = Scene(gains=(gains / waves).mean(axis=0), ranges=ranges, **geometry)
        return error_db(tone_gains(issac.propagate(SIGNAL, array, scene)), expected)

    assert error_with(ranges) < -50
    assert error_with(None) > -3
    given = Scene(rays={"gains": gains.T, "delays_s": delays.T}, sample_rate=rate)
    found = tone_gains(issac.propagate(SIGNAL, array, given))
    shift = np.exp(-2j * np.pi * TONES * rate * (delays.min() - ranges[0] / trace["fc"]))
    scale = np.linalg.norm(gains) / 16
    assert error_db(found * shift[:, None] * scale, expected) < -54


@settings(max_examples=8, deadline=None, derandomize=True)
@given(
    st.lists(st.integers(1, 4000), min_size=1, max_size=5),
    st.sampled_from(["none", "frame", "block"]),
    st.sampled_from([0, 700]),
)
def test_filters_give_the_same_bits_for_any_chunks(sizes, fading, ppm):
    scene = Scene(fading=fading, interferers_deg=[5], blockages=[(0, 500, 900)], ramp=99, **MOVING)
    frame, samples = Frame(300, data=700, blocks=2, acquire=True), np.resize(SIGNAL, sum(sizes))
    options = {"clock_offset_ppm": ppm, "phase_noise_deg": 1, "snr_db": 10}
    channel, outs = Channel(Array(4), frame, scene, **options), []
    for piece in [*np.split(samples, np.cumsum(sizes)), None]:
        channel.finish() if piece is None else channel.feed(piece.astype(np.complex64))
        outs.append(np.empty((channel.available, 4), np.complex64))
        list(channel.fill(outs[-1]))
    whole = issac.propagate(samples, Array(4), scene, frame=frame, **options)
    assert_array_equal(np.concatenate(outs), whole)


@pytest.mark.parametrize("scene", [Scene(fading="frame"), Scene(**MOVING)], ids=repr)
def test_the_block_and_the_function_give_the_same_bits(scene):
    graph, options = Graph(), {"snr_db": 3, "seed": 7, "phase_error_deg": 10}
    channel = issac.MultipathChannel(Array(4), Frame(), scene, **options)
    graph.chain(graph.play(SIGNAL), channel)
    elements, h = graph.tap(channel), graph.tap(channel, 1)
    graph.run(333)
    assert_array_equal(elements.items, issac.propagate(SIGNAL, Array(4), scene, **options))
    assert len(h.items) == 11 + 9  # a frame, then a sweep and 8 blocks


def test_the_source_gives_the_same_chains_with_and_without_its_elements():
    book, frame = Codebook.dft(8, 2), Frame(3000, blocks=0)
    options = {"snr_db": np.inf, "frames": 1}
    taps = []
    for port in (0, 3):
        graph = Graph()
        source = issac.BeamSwitchingSource(Array(8), book, frame, Scene(**MOVING), **options)
        taps += [graph.tap(source, each) for each in {0, port}][-1:]
        graph.run(777)
    assert_allclose(taps[0].items, through(book.weights, taps[1].items), atol=1e-5)


def test_a_blocked_cluster_goes_as_a_whole():
    scene = Scene(channel="cdl-d", sample_rate=3e7, blockages=[(0, 2000, np.inf)], ramp=100)
    elements = issac.propagate(noise(np.random.default_rng(0), 4000), Array(16), scene)
    assert np.mean(abs(elements[2200:]) ** 2) < 0.15 * np.mean(abs(elements[:2000]) ** 2)


@pytest.mark.parametrize(
    "scene",
    [
        lambda: Scene([(20, 1), (-30, 0.5j, 2)]),
        lambda: Scene(paths=[[20, "1"], [-30, "0 + 0.5i", 2]]),
        lambda: Scene(rays=[{"angle_deg": 20}, {"angle_deg": -30, "gain": 0.5j, "delay": 2}]),
        lambda: Scene(np.array([[20, 1, 0], [-30, 0.5j, 2]])),
        lambda: Scene("20, -30", "[1, 0.5j]", delays=(0, 2)),
        lambda: Scene(paths=[20, -30], gains=(1, 0.5j), delays=[0, 2], ranges=[None, np.inf]),
    ],
)
def test_paths_may_be_typed_in_many_ways(scene):
    expected = line_steering(4, [20, -30]) @ [1, 0.5j * np.exp(-0.4j * np.pi)]
    assert_allclose(scene().draw(Array(4)).response(0.1)[0], expected)


@pytest.mark.parametrize(
    ("make", "advice"),
    [
        (lambda: Scene([{"angle": 3}]), "angle_deg, gain"),
        (lambda: Scene([(1j, 20)]), "angles must be"),
        (lambda: Scene(gains=np.ones((8, 3))), "gains must be"),
        (lambda: Scene(rays=np.ones((8, 30))), "as `taps`"),
        (lambda: Scene(rays=[{"gains": [1, 2], "angles_deg": [3]}]), "angles_deg"),
        (lambda: Scene([(20, 1)], gains=[2]), "already"),
        (lambda: Scene(np.array([[20, 30]])), "angles must be"),
        (lambda: Scene(channel=np.ones((8, 30))), "taps or subcarriers"),
        (lambda: Scene(channel="cdl-f"), "cdl-a, cdl-b"),
        (lambda: Scene(channel="cdl-a", delay_spread=1e-7), "sample rate"),
        (lambda: Scene(channel="cdl-a", delay_spread=100, sample_rate=1e6), "in seconds"),
        (lambda: Scene(channel="cdl-a", taps=[[1]]), "give one"),
        (lambda: Scene(speed=3), "carrier"),
        (lambda: Scene(frequency=28, sample_rate=1e6), "both in Hz"),
        (lambda: Scene([0, 5], ranges=[1, 2, 3]), "one for all or 2"),
        (lambda: Scene([0], ranges=-5), "in wavelengths"),
        (lambda: Scene([0], walk_to=[(5, 50)]), "add ranges"),
        (lambda: Scene(taps=np.zeros((4, 3))), "all zero"),
        (lambda: Scene(subcarriers=[[np.nan]]), "finite"),
        (lambda: issac.MultipathChannel(Array(4), Frame(), Scene(taps=np.ones((9, 4)))), "axes"),
        (lambda: issac.propagate([1], Array(4), Scene(slants_deg=[0, 1, 2])), "repeat evenly"),
        (lambda: issac.propagate(np.ones((9, 2)), Array(4)), "one row"),
        (lambda: issac.propagate([np.nan], Array(4)), "NaN"),
        (lambda: issac.propagate([1], Scene(), Array(4)), "in order"),
    ],
)
def test_what_cannot_be_simulated_is_refused(make, advice):
    with pytest.raises(IssacError, match=advice):
        make()
