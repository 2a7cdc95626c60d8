"""`combine`: in front of GNU Radio's OFDM receiver, and on over-the-air captures."""

import json
from pathlib import Path

import numpy as np
import pytest
from combiners import PATHS
from gnuradio import blocks, digital, gr, issac
from numpy.testing import assert_allclose
from support import issac_command, json_lines, noise, shared
from waveforms import arriving, ofdm, snr_db_of, with_noise


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def combined(path, *flags, columns=1):
    lines = json_lines("combine", path, "--out", "s.cf32", "--force", *flags)
    return np.fromfile("s.cf32", np.complex64).reshape(-1, columns), lines


def through_stock_blocks(*chain):
    top = gr.top_block()
    top.connect(*chain)
    issac.run(top, timeout=60)
    return np.array(chain[-1].data())


def packets_in(stream, payload):
    source = blocks.vector_source_c(np.pad(stream, (0, 4000)).tolist())
    got = through_stock_blocks(source, digital.ofdm_rx(bps_payload=2), blocks.vector_sink_b())
    return len(
        {bytes(row) for row in got.reshape(-1, 96).tolist()} & set(map(bytes, payload.tolist()))
    )


def test_the_stock_ofdm_receiver_decodes_what_one_element_cannot():
    rng = np.random.default_rng(0)
    payload = rng.integers(256, size=(200, 96))
    tagged = blocks.stream_to_tagged_stream(1, 1, 96, "packet_length")
    chain = blocks.vector_source_b(payload.ravel().tolist()), tagged, digital.ofdm_tx(bps_payload=2)
    sent = through_stock_blocks(*chain, blocks.vector_sink_c())
    samples = arriving(sent / sent.std(), 64, 22, **PATHS, dopplers=[2e-5, -4e-5, 6e-5])
    np.save("x.npy", samples := with_noise(rng, samples))
    flags = ["--rf-chains=4", "--sweep=1600", "--hold=30000"]
    counts = [
        packets_in(combined("x.npy", *flags, *more)[0][:, 0], payload)
        for more in ([], ["--search"])
    ]
    assert counts[0] >= 165
    assert counts[1] > counts[0]
    assert packets_in(samples[:, 0], payload) == 0


def ofdm_snr_db(stream, layout, start, user, sent):
    """A plain single-antenna receiver: the user's own preamble, then the pilots' common phase."""
    preamble, data = start + 160 * user + 28, start + 160 * sent.shape[1]
    channel = np.fft.fft(stream[preamble:][:128].reshape(2, 64)).mean(axis=0)
    symbols = stream[data:][: len(sent) // 48 * 80].reshape(-1, 80)[:, 12:76]
    symbols = np.fft.fft(symbols) * layout["long_symbol"] / channel
    symbols *= np.exp(-1j * np.angle(symbols[:, layout["pilot_bins"]] @ layout["pilot_values"]))[
        :, None
    ]
    return snr_db_of(symbols[:, layout["data_bins"]].ravel(), sent[:, user])


@pytest.mark.parametrize(
    ("name", "is_trained"), [("two_qpsk", 1), ("two_qam", 1), ("one_qam", 1), ("one_qam", 0)]
)
def test_over_the_air_users_match_zero_forcing(name, is_trained):
    layout = json.loads(shared("renew-ofdm/layout.json").read_text())
    sent, known = np.load(shared(f"renew-ofdm/{name}_sent.npy")), layout["files"][name]
    users = sent.shape[1]
    np.save("t.npy", np.load(shared("renew-ofdm/training_two.npy"))[: 160 * users, :users])
    flags = ["--training", "t.npy"] * is_trained
    streams, _ = combined(shared(f"renew-ofdm/{name}.npy"), *flags, columns=users)
    snrs = [ofdm_snr_db(streams[:, u], layout, known["start"], u, sent) for u in range(users)]
    assert np.all(np.array(snrs) > np.array(known["zero_forcing_db"]) - 0.5)


def test_two_users_are_reported_and_drawn():
    rng = np.random.default_rng(1)
    sent = [ofdm(rng, 20_000) for _ in range(2)]
    samples = arriving(sent[0], 16, 20, **PATHS) + arriving(sent[1], 16, 26, [-10])
    np.save("x.npy", with_noise(rng, samples))
    streams, lines = combined("x.npy", "--transmitters=2", "--plot=p.png", columns=2)
    assert snr_db_of(streams[:, 1], sent[0]) > 19.3
    assert snr_db_of(streams[:, 0], sent[1]) > 25.3
    assert [(line["transmitter"], line["status"]) for line in lines] == [(0, "ok"), (1, "ok")]
    assert_allclose(lines[1]["angles_deg"], PATHS["angles"], atol=0.2)
    assert_allclose(lines[1]["delays"], PATHS["delays"], atol=0.05)
    assert Path("p.png").stat().st_size > 10_000


def test_subarrays_serve_a_weaker_user_too():
    rng = np.random.default_rng(1)
    sent = [ofdm(rng, 20_000) for _ in range(2)]
    samples = arriving(sent[0], 16, 26, [20]) + arriving(sent[1], 16, 20, [-30])
    np.save("x.npy", with_noise(rng, samples))
    streams, _ = combined("x.npy", "--transmitters=2", "--rf-chains=4", "--subarrays", columns=2)
    assert snr_db_of(streams[1600:, 1], sent[1][1600:]) > 16.5  # half of the elements


def test_two_users_on_an_uncalibrated_array_get_a_warning():
    rng = np.random.default_rng(1)
    np.save("x.npy", noise(rng, 20_000, 2) @ noise(rng, 2, 8) * 5 + noise(rng, 20_000, 8))
    result = issac_command("combine", "x.npy", "--out=s.cf32", "--transmitters=2")
    assert "may leak into each other" in result.stderr


def test_a_recording_from_behind_a_front_end_replays():
    json_lines("simulate", "--frames=4", "--same-angles", "--snr=0", "--record=r")
    stream, lines = combined("r")
    assert np.mean(stream == 0) == pytest.approx(1600 / 2640, abs=0.01)
    assert min(line["snr_db"] for line in lines) > 15


@pytest.mark.parametrize(
    ("flags", "status", "said"),
    [
        ("", 0, "only zeros are in column 0 (counting from 0): no transmitter"),
        ("--training t.npy", 0, "its training was not found"),
        ("--training t.npy --transmitters 2", 1, "give one for each"),
        ("--rf-chains 2 --transmitters 3", 1, "3 transmitters cannot be separated with 2"),
        ("--rf-chains 2", 0, "on during a sweep, which comes every 31,600 samples"),
        ("--rf-chains 2 --length 1000", 1, "end within the first sweep"),
        ("--hold 5000", 1, "give --rf-chains"),
        ("--rf-chains 2 --sweep 3", 1, "does not get through"),
    ],
)
def test_what_is_wrong_is_named(flags, status, said):
    rng = np.random.default_rng(2)
    np.save("x.npy", noise(rng, 5000, 8))
    np.save("t.npy", noise(rng, 200))
    result = issac_command("combine", "x.npy", "--out=s.cf32", *flags.split())
    assert (result.returncode, Path("s.cf32").exists()) == (status, not status)
    assert said in result.stderr
