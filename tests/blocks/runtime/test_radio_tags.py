"""Retunes, losses and beams, as radios and other GNU Radios mark and send them."""

import numpy as np
import pmt
import pytest
from flowgraphs import Graph
from gnuradio import issac
from gnuradio.issac import Array, Codebook, Frame
from gnuradio.issac.blocks.runtime.tags import decode_command, encode_command
from gnuradio.issac.dsp.timing.events import Steer
from numpy.testing import assert_allclose, assert_array_equal
from support import line_steering, noise, received, through

BOOK, SWEEP, RATE = Codebook.staggered(8, 2), 400, 1e6


def soapy(at, carrier=2.4e9):
    return [(at, "rx_rate", pmt.from_double(RATE)), (at, "rx_freq", pmt.from_double(carrier))]


def time_alone(at, clock=None):
    seconds = pmt.from_uint64(7), pmt.from_double((at if clock is None else clock) / RATE)
    return [(at, "rx_time", pmt.make_tuple(*seconds))]


def uhd(at, clock=None, carrier=2.4e9):
    return time_alone(at, clock) + soapy(at, carrier)


def sweep(at, number):
    return [(at, "issac_sweep", pmt.to_pmt({"number": number, "early": False}))]


def wave(samples, angle=20, spacing=0.5):
    channel = line_steering(8, angle, spacing)[:, 0]
    return received(np.random.default_rng(samples), channel, samples, noise_power=0.01)


def angles_of(samples, tags, array=None, codebook=None, held=False):
    """Each sweep's first sample, and its angle."""
    graph, frame = Graph(), Frame(SWEEP, blocks=0, held=held)
    finder = issac.AngleFinder(array or Array(8), codebook, frame, paths=1)
    graph.chain(graph.play(samples, tags), finder)
    angles = graph.tap(finder)
    graph.run(173)
    starts = [stamp["sample"] for stamp in angles.stamps("issac_estimate")]
    return dict(zip(starts, angles.items[:, 0], strict=True))


def retuned():
    """40° at 2.4 GHz, then at 1.8 GHz from sample 1000."""
    return np.vstack([wave(1000, 40), wave(1200, 40, 0.375)])


@pytest.mark.parametrize("radio", [soapy, uhd])
@pytest.mark.parametrize("designed_for", [2.4e9, 3e9])
def test_a_retune_restarts_the_frame_and_a_geometry_in_metres_follows(radio, designed_for):
    array = Array(8, 0.5 * designed_for / 2.4e9).at_carrier(designed_for)
    found = angles_of(retuned(), radio(0) + radio(1000, carrier=1.8e9), array)
    assert list(found) == [0, 400, 800, 1000, 1400, 1800]
    assert_allclose(list(found.values()), 40, atol=0.2)


def test_a_geometry_in_wavelengths_stays_and_says_so(capsys):
    found = angles_of(retuned(), soapy(0) + soapy(1000, 1.8e9))
    assert found[1400] == pytest.approx(28.8, abs=0.2)
    assert capsys.readouterr().err.count("2400 to 1800 MHz") == 1


@pytest.mark.parametrize("start", [0, 1000, 1400])
def test_a_recording_behind_a_radio_keeps_its_rate_and_its_retunes(start, tmp_path):
    graph, path = Graph(), tmp_path / "x.sigmf-meta"
    source = graph.play(retuned(), uhd(0) + uhd(1000, carrier=1.8e9))
    graph.chain(source, issac.RecordingSink(path, Array(8)))
    graph.run()
    recording, graph = issac.open_recording(path), Graph()
    assert (recording.sample_rate, recording.frequency) == (RATE, 2.4e9)
    finder = issac.AngleFinder(recording.array, None, Frame(SWEEP, blocks=0), paths=1)
    angles = graph.tap(graph.chain(issac.RecordingSource(recording, start=start), finder))
    graph.run()
    assert len(angles.items) >= 2
    assert_allclose(angles.items, 40, atol=0.2)


def with_a_loss(held=False):
    """A sweep's chains, of which three samples are lost at 1000."""
    channel = line_steering(8, 20)[:, 0]
    elements = received(np.random.default_rng(0), channel, 2803, BOOK.cycle if held else 1, 0.01)
    return np.delete(through(BOOK.weights, elements), [1000, 1001, 1002], axis=0)


@pytest.mark.parametrize("held", [False, True])
@pytest.mark.parametrize("marks", [soapy(0) + soapy(1000), time_alone(0) + time_alone(1000, 1003)])
def test_after_a_loss_of_unknown_length_angles_wait_for_the_next_sweep_tag(marks, held, capsys):
    found = angles_of(with_a_loss(held), marks + sweep(1997, 5), codebook=BOOK, held=held)
    assert list(found) == [0, 400, 800, 1997, 2397]
    assert_allclose(list(found.values()), [20, 20, np.nan, 20, 20], atol=0.2)
    assert capsys.readouterr().err.count("unknown number of samples") == 1


def test_a_loss_of_known_length_keeps_the_sweeps_place():
    found = angles_of(with_a_loss(), uhd(0) + uhd(1000, 1003), codebook=BOOK)
    assert len(found) == 7
    assert_allclose(list(found.values()), 20, atol=0.2)


def test_a_digital_array_needs_no_place():
    found = angles_of(wave(1800), soapy(0) + soapy(1000))
    assert list(found) == [0, 400, 800, 1000, 1400]
    assert_allclose(list(found.values()), 20, atol=0.2)


def test_a_recording_keeps_a_loss_of_unknown_length(tmp_path):
    graph, frame, path = Graph(), Frame(SWEEP, blocks=0), tmp_path / "x.sigmf-meta"
    sink = issac.RecordingSink(path, Array(8), BOOK, frame)
    graph.chain(graph.play(with_a_loss(), soapy(0) + soapy(1000)), sink)
    graph.run()
    for start, expected in ((0, [20, 20, np.nan]), (1200, [])):
        graph, finder = Graph(), issac.AngleFinder(Array(8), BOOK, frame, paths=1)
        angles = graph.tap(graph.chain(issac.RecordingSource(path, start=start), finder))
        graph.run()
        assert_allclose(angles.items[:, 0], expected, atol=0.2)


def across_versions(message):
    """GNU Radio 3.10.4 serialises a complex value as one 64-bit word, and 3.10.5 as two of 32."""
    packed = pmt.serialize_str(message)
    for index in range(pmt.length(message)):
        if pmt.is_c32vector(vector := pmt.cdr(pmt.nth(index, message))):
            values = np.array(pmt.c32vector_elements(vector), "<c8")
            own = pmt.serialize_str(vector)
            forms = [values.view(kind).byteswap().tobytes() for kind in ("<u4", "<u8")]
            other = forms[own.endswith(forms[0])]
            packed = packed.replace(own, own[: -len(other)] + other)
    return pmt.deserialize_str(packed)


def test_beams_cross_between_gnu_radio_versions_and_older_messages_are_understood():
    weights = noise(np.random.default_rng(0), 8, 2).astype(np.complex64)
    message = encode_command(Steer(3, weights, np.array([20.0])))
    crossed = across_versions(message)
    assert pmt.to_python(crossed)["weights"][0] == 1j * weights[0, 0].conj()
    for arrived in (message, crossed, pmt.dict_delete(message, pmt.intern("unit"))):
        assert_array_equal(decode_command(arrived).weights, weights)


def test_more_paths_than_slots_and_covariances_of_a_wrong_shape_are_named(capsys):
    issac.AngleFinder(Array(8), None, Frame(SWEEP, blocks=0), paths=2).set_paths(3)
    assert "have 2 slots" in capsys.readouterr().err
    with pytest.raises(issac.IssacError, match=r"\(frames, 1, 8, 8\)"):
        issac.Estimator(Array(8)).from_covariances(np.eye(8), np.array([100]))
