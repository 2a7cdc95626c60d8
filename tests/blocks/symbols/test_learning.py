"""The symbol receiver with learnt beams, and with a user's own."""

import numpy as np
import pytest
from gnuradio import issac
from support import json_lines, line_steering, noise
from waveforms import snr_db_of, symbols_of

ARRAY, BOOK = issac.Array(32), issac.Codebook.staggered(32, 2)
FRAME = issac.Frame(800, 16, 184, 6, acquire=True)


def link(channel, frames=6):
    """(blocks, data) symbols, and the elements' samples with a bound of 20 dB on the SNR."""
    rng = np.random.default_rng(0)
    data = symbols_of(rng, "qpsk", frames * FRAME.length // 200, 184)
    sent = np.hstack([np.tile(FRAME.pilots, (len(data), 1)), data]).ravel()
    return data, np.outer(sent, 10 * channel / np.linalg.norm(channel)) + noise(rng, len(sent), 32)


def last_snr_db(data, x, **options):
    result = issac.receive(x, ARRAY, BOOK, FRAME, **options)
    return snr_db_of(result.symbols[-4 * 184 :], data[result.sample[-4:] // 200].ravel())


def clusters():
    rng = np.random.default_rng(1)
    angles = np.repeat([-35, 5, 40], 20) + 4 * rng.laplace(size=60)
    return line_steering(32, angles) @ noise(rng, 60)


def test_learnt_beams_capture_clusters_that_steered_ones_miss():
    data, x = link(clusters())
    steered, learnt = (last_snr_db(data, x, search=True, learn=on) for on in (False, None))
    assert learnt > max(19, steered + 1)


def test_learning_changes_nothing_on_plane_waves():
    _, x = link(line_steering(32, [-25, 18]) @ [1, 0.7j], frames=4)
    plain, learnt = (issac.receive(x, ARRAY, BOOK, FRAME, search=1, learn=on) for on in (0, 1))
    assert len(plain.symbols) and np.array_equal(plain.symbols, learnt.symbols)


def test_a_users_beams_are_held():
    channel = clusters()
    beams = np.exp(1j * np.angle(np.c_[channel, np.ones(32)])) / 32**0.5
    result = issac.receive(link(channel, 2)[1], ARRAY, BOOK, FRAME, beams=lambda *_: beams)
    assert len(result.beams) and np.allclose(result.beams, beams, atol=1e-5)


@pytest.mark.parametrize(
    ("codebook", "options", "said"),
    [
        (None, {"learn": True}, "only analog beams"),
        (None, {"beams": print}, "only analog beams"),
        (BOOK, {"learn": True, "timing": "count"}, "tagged sweeps"),
    ],
)
def test_what_cannot_be_learnt_is_refused(codebook, options, said):
    with pytest.raises(issac.IssacError, match=said):
        issac.Receiver(ARRAY, codebook, FRAME, **options)


def test_the_commands_learn_and_the_recording_replays(tmp_path):
    flags = "--channel=cdl-b --elements=16 --rf-chains=2 --sweep=400 --snr=8 --frames=3 --search"
    steered = json_lines("simulate", *flags.split(), "--no-learn")[-1]
    flags += " --record=r --out=live"
    learnt = json_lines("simulate", *flags.split(), cwd=tmp_path)[-1]
    assert learnt["snr_db"] > steered["snr_db"] + 1
    json_lines("receive", "r", "--out=replay", cwd=tmp_path)
    assert (tmp_path / "replay").read_bytes() == (tmp_path / "live").read_bytes()
