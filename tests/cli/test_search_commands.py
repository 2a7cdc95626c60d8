"""`--search`, and the receiver's lead where no sweep can show a path."""

from pathlib import Path

import numpy as np
import pytest
from support import issac_command, json_lines, line_steering, noise


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(("snr_db", "frames", "lead_db"), [(-30, 200, 1), (-20, 30, 0), (10, 8, 0)])
def test_ours_is_ahead_of_the_papers_receiver_with_every_block_counted(snr_db, frames, lead_db):
    _, paper, ours = json_lines("simulate", f"--snr={snr_db}", f"--frames={frames}")
    assert ours["blocks"] == 10 * frames
    assert ours["snr_db"] > paper["snr_db"] + lead_db
    assert snr_db > -30 or ours["paths_found"] < 0.05  # guesses are not reported


def test_a_simulated_search_counts_the_sweeps_and_replays_with_no_flags():
    flags = "--search --elements=16 --angles=-20,35 --snr=5 --fading=none --pilots=16 --frames=12"
    _, paper, ours = json_lines("simulate", *flags.split(), "--record=r", "--out=live")
    assert ours["lost_share"] < 0.05 < 0.25 < paper["lost_share"]
    assert len(json_lines("receive", "r", "--out=replay")) == ours["blocks"]
    assert Path("replay").read_bytes() == Path("live").read_bytes()
    for sweep in json_lines("analyze", "r"):
        assert np.allclose(sorted(sweep["angles_deg"]), [-20, 35], atol=0.5)


def test_receive_searches_behind_an_emulated_front_end():
    rng = np.random.default_rng(0)
    sent = np.exp(0.5j * np.pi * (rng.integers(4, size=(80, 116)) + 0.5))
    sent[:, :16] = sent[0, :16]
    elements = np.outer(sent, line_steering(16, [-20, 35]) @ [1, 0.5]) + 0.3 * noise(rng, 9280, 16)
    np.save("x.npy", elements.astype(np.complex64))
    np.save("pilots.npy", sent[0, :16])
    words = "receive x.npy --spacing=0.5 --rf-chains=4 --sweep=400 --blocks=8 --data=100 "
    words += "--pilots=pilots.npy --search"
    json_lines(*words.split(), "--acquire", "--out=s")
    received = np.fromfile("s", np.complex64)
    assert np.abs(received - sent[4:, 16:].ravel()[: len(received)]).max() < 0.5
    assert len(received) >= 7500
    assert "--acquire" in issac_command(*words.split(), "--out=t").stderr.splitlines()[0]


def test_a_codebook_that_cannot_spare_a_chain_is_refused():
    result = issac_command("simulate", "--search", "--codebook=dft")
    assert result.returncode == 1
    assert "use the staggered codebook" in result.stderr


@pytest.mark.parametrize(("flags", "least", "most"), [(["--search"], 0.95, 1), ([], 0.7, 0.8)])
def test_a_combined_stream_stays_up_as_a_new_path_replaces_the_old_two(flags, least, most):
    rng, times = np.random.default_rng(0), np.arange(120_000)
    sent = noise(rng, len(times))
    old, new = np.clip([(64_096 - times) / 4096, (times - 30_000) / 4096], 0, 1)
    waves = np.transpose([old * sent, 0.8j * old * np.roll(sent, 7), 0.5 * new * np.roll(sent, 19)])
    elements = (waves @ line_steering(64, [-30, 12, 41]).T).astype(np.complex64)
    elements += 10 ** (5 / 20) / 2**0.5 * rng.standard_normal((len(times), 128), "f4").view("c8")
    np.save("x.npy", elements)
    words = "combine x.npy --spacing=0.5 --rf-chains=4 --sweep=1600 --hold=6400 --out=s"
    json_lines(*words.split(), *flags)

    # One gain and one delay for the whole run, so that a jump in either counts as noise.
    stream = np.fromfile("s", np.complex64)
    gain = np.vdot(sent[stream != 0], stream[stream != 0]) / np.sum(np.abs(sent[stream != 0]) ** 2)
    errors = np.mean(np.abs(stream / gain - sent).reshape(-1, 500) ** 2, axis=1)
    new_path_db = -5 + 10 * np.log10(64 * 0.5**2)
    share = np.mean(-10 * np.log10(errors) > new_path_db - 2)
    assert least <= share <= most
