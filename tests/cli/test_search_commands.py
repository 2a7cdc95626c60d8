"""`--search`, and the receiver's lead where no sweep can show a path."""

from pathlib import Path

import numpy as np
import pytest
from support import issac_command, json_lines, line_steering, noise


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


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
