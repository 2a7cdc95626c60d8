"""Blocks that are wired up with no parameter changed generate and run, and so do old files."""

from pathlib import Path

import numpy as np
import pytest
from blocks.runtime.rig import DEADLINE
from companion.harness import Canvas
from gnuradio import blocks, issac

SOURCE = "beam_switching_source"
SYMBOLS = 5000
#: From the source's chains to angles, and the Frame's settings.
ESTIMATORS = {
    "the paper's": (["covariance", "covariance_reconstruction", "aoa_estimator"], {}),
    "direct": (["covariance", "aoa_estimator"], {}),
    "smoothed": (
        ["covariance", "covariance_reconstruction", "spatial_smoothing", "aoa_estimator"],
        {},
    ),
    "held": (["signal_reconstruction", "covariance", "aoa_estimator"], {"held": True}),
    "held and smoothed": (
        ["signal_reconstruction", "covariance", "spatial_smoothing", "aoa_estimator"],
        {"held": True},
    ),
    "in one block": (["angle_finder"], {}),
}


@pytest.fixture
def canvas(platform, tmp_path, monkeypatch, qt):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    canvas = Canvas(platform, shared=False)
    for key in ("array", "codebook", "frame"):
        canvas.add(key)
    return canvas


def first_items(top, count, block, number=0):
    """Run the flowgraph until this output has given this many items."""
    port = block.output_ports[number]
    sink = (blocks.vector_sink_c if port.base.kind == "c" else blocks.vector_sink_f)(*port.shape)
    top.connect((block, number), sink)
    issac.run(top, DEADLINE, on_tick=lambda: sink.nitems_read(0) >= count and top.stop())
    return np.reshape(sink.data(), (-1, *port.shape))[:count]


def symbol_error_rate(top, receiver):
    top.connect((getattr(top, SOURCE), 4), sent := blocks.vector_sink_c())
    turns = np.angle(first_items(top, SYMBOLS, receiver)[:, 0] / sent.data()[:SYMBOLS])
    return np.mean(np.abs(turns) > np.pi / 4)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_the_papers_blocks_decode(name, canvas):
    chain, frame = ESTIMATORS[name]
    canvas.add("frame", **frame)
    canvas.wire(SOURCE, *chain, "beam_steering")
    canvas.wire("beam_steering.command", f"{SOURCE}.command")
    canvas.wire(SOURCE, "pilot_correlator", "hybrid_combiner", "blocks_null_sink")
    canvas.wire("pilot_correlator.weights", "hybrid_combiner.weights")
    top = canvas.build()
    assert symbol_error_rate(top, top.hybrid_combiner) < 0.01  # one element would have over 0.4


def test_a_reconstructions_errors_are_not_taken_for_paths(canvas):
    canvas.add("scene", kind="given", angles_deg=[-35, 40], gains=[1, 0.7])
    canvas.add(SOURCE, snr_db=20, free_running=True)
    canvas.wire(SOURCE, *ESTIMATORS["the paper's"][0], "spectrum_sink")
    canvas.wire("aoa_estimator.spectrum", "spectrum_sink.spectrum")
    top = canvas.build()
    for angles in first_items(top, 3, top.aoa_estimator):
        assert angles[np.isfinite(angles)] == pytest.approx([-35, 40], abs=0.2)


@pytest.mark.parametrize(
    ("name", "receiver"), [("first_release", "hybrid_combiner"), ("second_release", "receiver")]
)
def test_a_flowgraph_that_an_earlier_release_saved_decodes(name, receiver, canvas):
    canvas.open(Path(__file__).with_name("stored") / f"{name}.grc")
    top = canvas.build()
    assert symbol_error_rate(top, getattr(top, receiver)) < 0.01


def test_the_receiver_feeds_every_sink(canvas):
    canvas.wire(SOURCE, "receiver")
    canvas.wire("receiver.command", f"{SOURCE}.command")
    for sink in ("spectrum_sink", "waterfall_sink"):
        canvas.wire("receiver.angles", f"{sink}.angles")
        canvas.wire("receiver.spectrum", f"{sink}.spectrum")
    canvas.wire(f"{SOURCE}.true angles", "spectrum_sink.true angles")
    canvas.wire("receiver.h", "beam_sink")
    canvas.wire(f"{SOURCE}.true h", "link_meter")
    canvas.wire("receiver.h", "link_meter.h")
    for port in ("snr", "bound", "nrmse"):
        canvas.wire(f"link_meter.{port}", f"link_sink.{port}")
    top = canvas.build()
    assert symbol_error_rate(top, top.receiver) < 0.01
    assert top.spectrum_sink.truth and not top.waterfall_sink.truth


@pytest.mark.parametrize("finder", ["angle_finder", "receiver"])
def test_a_panel_feeds_a_sky_map(finder, canvas):
    canvas.add("array", kind="grid", rows=4, columns=4)
    canvas.wire(SOURCE, "virtual_sink")
    canvas.wire("virtual_source", finder)
    canvas.add(SOURCE, free_running=True)
    for port in ("angles", "elevations", "sky"):
        canvas.wire(f"{finder}.{port}", f"sky_map_sink.{port}")
    top = canvas.build()
    assert first_items(top, 1, getattr(top, finder), 6).shape == (1, 61**2)


@pytest.mark.parametrize(
    ("chain", "port"),
    [(["angle_finder"], 0), (["covariance", "aoa_estimator"], 0), (["receiver"], 1)],
)
def test_the_elements_need_no_digital_codebook(chain, port, canvas):
    canvas.add("array", elements=16)
    canvas.add("scene", kind="given", angles_deg=[25], gains=[1])
    canvas.wire("transmitter", "multipath_channel", *chain)
    canvas.wire(f"{chain[-1]}.angles", "spectrum_sink.angles")
    canvas.wire(f"{chain[-1]}.spectrum", "spectrum_sink.spectrum")
    top = canvas.build()
    angles = first_items(top, 2, getattr(top, chain[-1]), port)
    assert angles[:, 0] == pytest.approx(25, abs=0.5)


@pytest.mark.parametrize(
    "chain", [[f"{SOURCE}.chains", "stream_receiver"], [f"{SOURCE}.elements", "stream_combiner"]]
)
def test_a_stream_comes_out(chain, canvas):
    canvas.add("array", elements=16)
    canvas.add(SOURCE, snr_db=10)
    canvas.wire(*chain, "blocks_null_sink")
    steering = "stream_receiver" if "stream_receiver" in chain else "receiver"
    if steering == "receiver":
        canvas.wire(SOURCE, steering)
    canvas.wire(f"{steering}.command", f"{SOURCE}.command")
    top = canvas.build()
    stream = first_items(top, 8 * top.frame.length, getattr(top, chain[-1]))
    sizes = np.abs(stream[-900:-100])  # after the last sweep, during which the link is down
    assert np.std(sizes) < 0.15 * np.mean(sizes)  # QPSK has a constant envelope


@pytest.mark.parametrize("has_array", [True, False])
def test_learnt_beams_decode_and_are_drawn(has_array, canvas):
    canvas.add("array", elements=16)
    canvas.add(SOURCE, snr_db=5)
    canvas.add("beam_learning", array="array" if has_array else None)
    canvas.wire(SOURCE, "beam_learning.chains")
    if has_array:
        canvas.wire(SOURCE, "angle_finder", "beam_learning.angles")
    canvas.wire("beam_learning.command", f"{SOURCE}.command")
    canvas.wire("beam_learning.command", "beam_sink.command")
    canvas.wire(SOURCE, "pilot_correlator", "hybrid_combiner", "blocks_null_sink")
    canvas.wire("pilot_correlator.weights", "hybrid_combiner.weights")
    top = canvas.build()
    assert symbol_error_rate(top, top.hybrid_combiner) < 0.01
    assert top.beam_sink.taps[0].received


def test_a_method_may_be_a_function(canvas):
    canvas.add("angle_finder", codebook=None, paths=1, method="lambda *_: [75.0]")
    canvas.wire("transmitter", "multipath_channel", "angle_finder")
    top = canvas.build()
    assert first_items(top, 1, top.angle_finder) == 75


@pytest.mark.parametrize(
    ("chain", "advice"),
    [
        ([SOURCE, "digital_receiver"], "connect the elements' samples, or set Elements in the"),
        ([SOURCE, "blocks_throttle"], "Length in Throttle"),
        (["blocks_null_source", "angle_finder"], "Length in Null Source to 4"),
        (["channels_to_vector", "pilot_correlator"], "set RF Chains in the Codebook to 64"),
    ],
)
def test_a_size_error_says_what_to_change(chain, advice, canvas):
    canvas.wire(*chain)
    assert [text for text in canvas.problems() if advice in text]


def test_blocks_that_disagree_say_what_to_change(canvas):
    canvas.add("codebook", elements=32)
    assert "Set Elements in the Codebook" in canvas.errors(canvas.add("receiver"))[0]
