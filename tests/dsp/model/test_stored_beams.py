"""Arrays that only pick from a table of beams."""

import numpy as np
import pytest
from flowgraphs import Link
from gnuradio import issac
from gnuradio.issac.dsp.beams.steering import steer
from gnuradio.issac.dsp.timing.events import Beams
from gnuradio.issac.recordings import Setup, SigmfWriter
from hypothesis import given, settings
from hypothesis import strategies as st
from support import json_lines, line_steering

#: 64 beams on 16 elements, evenly spaced in the angle's sine, as (beams, elements).
TABLE = np.exp(1j * np.pi * np.outer(np.arange(-32, 32) / 32, np.arange(16))) / 4
ARRAY = issac.Array(16)


def swept(chains, every=1):
    return TABLE[::every].reshape(-1, chains, 16).transpose(0, 2, 1)


def captured_db(weights, channel):
    basis = np.linalg.qr(weights[:, weights.any(axis=0)])[0]
    return 20 * np.log10(np.linalg.norm(basis.conj().T @ channel))


def test_64_beams_on_16_elements_lose_what_half_a_step_costs():
    codebook = issac.Codebook(swept(1), stored=True)
    losses = [
        10 * np.log10(16)
        - captured_db(steer(ARRAY, codebook, np.array([angle])), line_steering(16, angle))
        for angle in np.linspace(-89, 89, 713)
    ]
    half_step = -20 * np.log10(np.sin(np.pi / 8) / (16 * np.sin(np.pi / 128)))
    assert half_step - 0.01 < max(losses) < half_step + 1e-4 < 0.5


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.lists(st.floats(-80, 80), min_size=1, max_size=4))
def test_steering_picks_different_beams_of_the_table(angles):
    codebook = issac.Codebook(swept(4, every=2), stored=TABLE)
    weights = steer(ARRAY, codebook, np.array(angles))
    numbers = codebook.stored.numbers(weights)[: len(angles)]
    assert len(set(numbers)) == len(angles)
    assert np.allclose(weights[:, : len(angles)], TABLE[numbers].T, atol=1e-6)
    assert not weights[:, len(angles) :].any()
    assert np.array_equal(codebook.applied(weights), weights)


def test_a_link_on_stored_beams_is_within_half_a_decibel_of_free_weights():
    def link(stored):
        codebook = issac.Codebook(swept(2), stored=stored)
        frame = issac.Frame(sweep=1600, data=50, blocks=4)
        return Link(frame, issac.Scene([-24.9, 17.3], [1, 0.7j]), codebook).run()

    free, stored = link(False), link(True)
    assert 0.05 < free.snr.items.mean() - stored.snr.items.mean() < 0.5


def test_the_commands_keep_to_stored_beams_when_asked(tmp_path):
    np.save(tmp_path / "beams.npy", swept(4))
    words = ("--elements", 16, "--codebook", tmp_path / "beams.npy", "--stored-beams", "--snr", 5)
    json_lines("simulate", *words, "--frames", 2, "--record", tmp_path / "r")
    recording = issac.open_recording(tmp_path / "r.sigmf-meta")
    marks = [mark.what for mark in recording.marks(0, recording.length)]
    held = [beam for mark in marks if isinstance(mark, Beams) for beam in mark.weights.T]
    gains = np.abs(np.array(held) @ TABLE.conj().T).max(axis=1)
    assert gains.any() and np.allclose(gains[gains > 0], 1, atol=1e-5)


def test_a_command_for_other_weights_gets_the_nearest_beam_of_each_subarray():
    table = np.kron(np.eye(2), TABLE[::4, :8])
    codebook = issac.Codebook(np.stack([table[:16], table[16:]], axis=2), stored=table)
    wanted = line_steering(16, [31, -13])  # sines of 0.52 and -0.22, and the table steps by 1/8
    assert np.allclose(codebook.applied(wanted), table[[12, 16 + 6]].T, atol=1e-6)
    assert codebook.stored.numbers(codebook.applied(wanted)) == [12, 6]


def test_a_recording_keeps_the_table(tmp_path):
    setup = Setup(ARRAY, issac.Codebook(swept(2, every=2), stored=TABLE), None, {})
    with SigmfWriter(tmp_path / "r", 2, setup=setup) as writer:
        writer.write(np.ones((4, 2)))
    assert np.allclose(issac.open_recording(tmp_path / "r.sigmf-meta").codebook.stored.beams, TABLE)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (TABLE.T, "rows of 16"),
        (TABLE[1:], "not stored"),
        (TABLE * np.nan, "finite"),
        ("x", "table"),
    ],
)
def test_a_wrong_table_is_refused(table, words):
    with pytest.raises(issac.IssacError, match=words):
        issac.Codebook(swept(1), stored=table)
