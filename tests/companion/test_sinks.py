"""The Qt sinks draw what they were given, and hold no stream back."""

import numpy as np
import pmt
import pytest
from companion.harness import DEADLINE, finish, python
from flowgraphs import Graph
from gnuradio import blocks, gr, issac
from gnuradio.issac.blocks.runtime.tags import EstimateStamp, encode, encode_command
from gnuradio.issac.dsp.timing.events import Steer
from support import line_steering

pytestmark = [pytest.mark.usefixtures("qt"), pytest.mark.filterwarnings("error")]

ARRAY = issac.Array(16)


def feed(sink, *streams):
    """Run these (items, length) arrays into the sink, then draw and paint it."""
    graph, sources = gr.top_block(), []
    for port, stream in enumerate(streams):
        make = blocks.vector_source_c if np.iscomplexobj(stream) else blocks.vector_source_f
        sources.append(make(np.ravel(stream).tolist(), vlen=np.shape(stream)[1]))
        graph.connect(sources[-1], (sink, port))
    issac.run(graph, DEADLINE)
    sink.draw()
    sink.qwidget().grab()


@pytest.mark.parametrize("polar", [False, True])
def test_the_spectrum_and_its_markers_are_in_place(polar):
    sink = issac.SpectrumSink(ARRAY, 2, points=7, polar=polar)
    feed(sink, [[0, 0], [30, np.nan]], [np.zeros(7), [-99, -20, -20, -20, -15, 0, -20]])
    # Half-way up the 30 dB, and 30° clockwise from straight up.
    expected = [[0.25], [0.25 * 3**0.5]] if polar else [[30], [-15]]
    np.testing.assert_allclose(sink.markers.getData(), expected, atol=1e-6)
    if not polar:
        assert sink.curve.getData()[1].tolist() == [-30, -20, -20, -20, -15, 0, -20]


@pytest.mark.parametrize("name", ["SpectrumSink", "WaterfallSink"])
@pytest.mark.parametrize("spectra", [0, 3])
def test_sweeps_without_an_answer_draw_nothing(name, spectra):
    sink = getattr(issac, name)(issac.Array.circle(5, 0.4), 1, points=9)
    feed(sink, np.full((3, 1), np.nan), np.full((spectra, 9), np.nan))
    assert not len(sink.markers.getData()[0])


def test_an_idle_input_holds_no_other_back_and_memory_is_bounded():
    sink = issac.LinkSink(["A"], history=100, average=4)
    feed(sink, np.tile([[0], [10]], (150_000, 1)), np.empty((0, 1)), [[0.5]])
    assert sink.taps[0].received == 300_000
    np.testing.assert_allclose(sink.snr_curves[0].getData()[1], 25 * [10 * np.log10(5.5)])


def test_lost_blocks_pull_the_snr_down_and_are_in_the_legend():
    sink, graph = issac.LinkSink(["A"], average=4), Graph()
    lost = [(2, "issac_lost", pmt.from_long(2)), (6, "issac_lost", pmt.from_long(1))]
    for port, value in enumerate([10.0, 10.0, 0.0]):
        graph.chain(graph.play(np.full(9, value), lost), (sink, port))
    graph.run()
    sink.draw()
    np.testing.assert_allclose(10 ** (sink.snr_curves[0].getData()[1] / 10), [5, 10, 7.5])
    np.testing.assert_allclose(sink.nrmse_curves[0].getData()[1] ** 2, [0.5, 0, 0.25])
    assert "A (25.0% lost)" in sink.legend.text


def test_a_digital_arrays_pattern_is_that_of_its_channel():
    sink = issac.BeamSink(ARRAY)
    feed(sink, line_steering(16, 30).T)
    angles, gains_db = sink.combined.getData()
    peak = np.nanargmax(gains_db[:-1])
    assert (angles[peak], gains_db[peak]) == pytest.approx((30, 10 * np.log10(16)), abs=0.2)
    assert not len(sink.analog.getData()[0])


def test_the_combined_pattern_is_within_what_the_beams_can_form():
    codebook, frame = issac.Codebook.staggered(16, 1, bits=2), issac.Frame()
    scene, graph = issac.Scene([20], [1]), gr.top_block()
    source = issac.BeamSwitchingSource(ARRAY, codebook, frame, scene, snr_db=10, frames=1)
    receiver = issac.Receiver(ARRAY, codebook, frame, paths=1, diagnostics=True)
    sink = issac.BeamSink(ARRAY)
    graph.connect(source, receiver)
    graph.connect((receiver, 3), sink)
    graph.msg_connect(receiver, "command", source, "command")
    issac.run(graph, DEADLINE)
    sink.draw()
    # One coarse beam has spurious lobes, which ĥ's own pattern would lack.
    np.testing.assert_allclose(sink.combined.getData(), sink.analog.getData(), atol=0.01)


@pytest.mark.parametrize("array", [ARRAY, None])
def test_commanded_beams_are_drawn_with_or_without_angles(array):
    codebook, frame = issac.Codebook.staggered(16, 2), issac.Frame.holding(400, 2000)
    scene, graph = issac.Scene([20], [1]), gr.top_block()
    source = issac.BeamSwitchingSource(ARRAY, codebook, frame, scene, snr_db=10, frames=4)
    receiver = issac.StreamReceiver(array, codebook, frame, search=True)
    sink = issac.BeamSink(ARRAY, commands=True)
    graph.connect(source, receiver)
    for listener in (source, sink):
        graph.msg_connect(receiver, "command", listener, "command")
    issac.run(graph, DEADLINE)
    sink.draw()
    sink.qwidget().grab()
    angles, gains_db = sink.combined.getData()
    assert gains_db[np.nanargmin(abs(angles - 20))] == pytest.approx(10 * np.log10(16), abs=0.1)
    assert np.nanmedian(gains_db) < 3  # two beams cover two of sixteen directions
    found = sink.found_lines.getData()[0]
    assert found[0] == pytest.approx(20, abs=0.5) if array else found is None or not len(found)


@pytest.mark.parametrize(("elements", "said"), [(16, ""), (8, "beams are for 8 elements")])
def test_commands_with_no_beams_or_for_another_array_draw_nothing(elements, said, capsys):
    sink = issac.BeamSink(ARRAY, commands=True)
    sink.taps[0]._take(encode_command(Steer(0, np.zeros((elements, 2), np.complex64), np.empty(0))))
    sink.draw()
    sink.qwidget().grab()
    assert said in capsys.readouterr().err
    assert sink.analog.getData()[1] is None or not len(sink.analog.getData()[1])


@pytest.mark.parametrize("name", ["SpectrumSink", "WaterfallSink"])
def test_truth_that_runs_ahead_is_matched_to_its_sweep(name):
    codebook, frame = issac.Codebook.staggered(16, 4), issac.Frame(blocks=0)
    scene, graph = issac.Scene([0], [1], drift_deg=2), gr.top_block()
    source = issac.BeamSwitchingSource(ARRAY, codebook, frame, scene, snr_db=10, frames=20)
    head = blocks.head(gr.sizeof_gr_complex * 4, 6 * frame.length)
    finder = issac.AngleFinder(ARRAY, codebook, frame, paths=1, points=721)
    sink, rest = getattr(issac, name)(ARRAY, 1, true_slots=1), blocks.null_sink(8 * 4)
    graph.connect(source, head, finder, sink)
    graph.connect(source, rest)
    graph.connect((finder, 3), (sink, 1))
    graph.connect((source, 2), (sink, 2))
    issac.run(graph, DEADLINE)
    sink.draw()
    assert sink.truth.at([10**9]).tolist() == [[38]]
    if name == "SpectrumSink":
        assert sink.true_lines.getData()[0][0] == 10
    else:
        assert sink.true_lines.getData()[1][:6].tolist() == [0, 2, 4, 6, 8, 10]
        np.testing.assert_allclose(sink.markers.getData(), [range(-5, 1), range(0, 11, 2)], 0, 0.2)


def test_the_sky_maps_peak_and_markers_lie_on_the_true_direction():
    panel, frame, graph = issac.Array.grid(4, 4), issac.Frame(), gr.top_block()
    codebook, scene = (
        issac.Codebook.staggered(16, 4, rows=4),
        issac.Scene([30], [1], elevations_deg=-45),
    )
    source = issac.BeamSwitchingSource(panel, codebook, frame, scene, snr_db=10, frames=3)
    receiver = issac.Receiver(panel, codebook, frame, paths=1, diagnostics=True, sky_points=13)
    sky, beams = issac.SkyMapSink(panel, 4, true_slots=1, points=13), issac.BeamSink(panel)
    graph.connect(source, receiver)
    graph.msg_connect(receiver, "command", source, "command")
    for port, end in enumerate([(receiver, 1), (receiver, 5), (receiver, 6), (source, 2)]):
        graph.connect(end, (sky, port))
    graph.connect((receiver, 3), beams)
    issac.run(graph, DEADLINE)
    sky.draw(), beams.draw()
    row, column = np.unravel_index(sky.image.image.argmax(), (13, 13))
    peak = sky.image.mapToParent(column + 0.5, row + 0.5)
    for shown in ([[peak.x()], [peak.y()]], sky.markers.getData(), sky.true_markers.getData()):
        np.testing.assert_allclose(shown, [[30], [-45]], atol=0.5)
    angles, gains_db = beams.combined.getData()
    best = np.nanargmax(gains_db[:-1])
    assert (angles[best], gains_db[best]) == pytest.approx((30, 10 * np.log10(16)), abs=0.6)
    with pytest.raises(issac.IssacError, match="Spectrum Sink"):
        issac.SkyMapSink(ARRAY, 1)


def test_a_sink_without_an_application_says_so():
    code = "from gnuradio import issac; issac.LinkSink()"
    with python("-c", f"try:\n {code}\nexcept ValueError as error: print(error)") as process:
        assert "needs a QApplication" in finish(process)


def test_no_plot_is_left_for_pyqt_to_destroy_at_exit():
    # PyQt crashes now and then if Python code runs in its exit handler, so we look for that code.
    code = """
import atexit, sys
calls = []
atexit.register(lambda: print("calls:", [name for name in calls if "pyqtgraph" in name]))
from PyQt5 import QtWidgets
atexit.register(sys.setprofile, lambda frame, *_: calls.append(frame.f_code.co_filename))
from gnuradio import issac

application = QtWidgets.QApplication(["test", "-platform", "offscreen"])
window, array = QtWidgets.QWidget(), issac.Array(8)
layout = QtWidgets.QVBoxLayout(window)
docked = [issac.SpectrumSink(array, 1), issac.WaterfallSink(array, 1), issac.LinkSink()]
for sink in docked:
    layout.addWidget(sink.qwidget())
alone = issac.BeamSink(array, polar=True)
window.grab(), alone.qwidget().grab()
"""
    with python("-c", code) as process:
        assert "calls: []" in finish(process)


def test_the_spectrum_sink_shows_the_status():
    sink, graph = issac.SpectrumSink(ARRAY, 1, points=3), Graph()
    stamp = encode(EstimateStamp(0, 1, 0, (1,), status="poor_fit", fit=0.5, cause="clipping"))
    for port, values in enumerate(([[10.0]], [[-9.0, 0, -9]])):
        graph.chain(graph.play(values, [(0, "issac_estimate", stamp)]), (sink, port))
    graph.run()
    sink.draw()
    assert sink.status.text == "poor_fit: clipping, fit 0.50"


@pytest.mark.parametrize("carrier, scale", [(0.0, 1.0), (2 * 299_792_458.0, 0.5)])
def test_the_map_shows_near_paths_as_positions_and_far_ones_as_lines(carrier, scale):
    def tag(sample, distance):
        near = {"ranges": (distance, np.nan), "range_std": (2.0, np.nan), "carrier": carrier}
        return sample, "issac_estimate", encode(EstimateStamp(sample, 1, sample, (1,), **near))

    sink, graph, tags = issac.PositionSink(ARRAY, 2), Graph(), [tag(0, 96.0), tag(1, 100.0)]
    for port, row in enumerate([[30.0, -90.0], [1.0, 1.0]]):
        graph.chain(graph.play(np.tile(row, (2, 1)), tags), (sink, port))
    graph.run()
    sink.draw()
    sink.qwidget().grab()
    outward = np.array([[0.5], [3**0.5 / 2]])
    np.testing.assert_allclose(sink.markers.getData(), 100 * scale * outward)
    np.testing.assert_allclose(np.array(sink.tracks.getData())[:, :2], scale * outward * [96, 100])
    along = outward.T @ sink.ellipses.getData() / scale
    np.testing.assert_allclose([np.nanmin(along), np.nanmax(along)], [95.10, 104.90], atol=0.01)
    across, ahead = sink.bearings.getData()
    assert across[1] < -100 * scale and abs(ahead[1]) < 1e-4
