"""`receive` on recordings that NumPy makes from the conventions alone, and `simulate`."""

import json
from pathlib import Path

import numpy as np
import pytest
import sigmf
from numpy.testing import assert_allclose
from support import issac_command, json_lines, line_steering, noise


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def qpsk(rng, *shape):
    return np.exp(0.5j * np.pi * (rng.integers(4, size=shape) + 0.5))


def framed_recording(frames, held=False, new_angles=True, blocks=5):
    """The default scenario with gains drawn for each block. Returns the data and the SNR bounds."""
    rng, parts, data, bounds = np.random.default_rng(0), [], [], []
    pilots, steering = qpsk(rng, 4), None
    for _ in range(frames):
        if new_angles or steering is None:
            steering = line_steering(64, rng.uniform(-60, 60, 4)) * 0.1**0.5
        sweep = np.repeat(noise(rng, 100), 16) if held else noise(rng, 1600)
        parts.append(np.outer(sweep, steering @ noise(rng, 4)))
        for _ in range(blocks):
            channel = steering @ noise(rng, 4)
            data.append(qpsk(rng, 100))
            bounds.append(np.linalg.norm(channel) ** 2)
            parts.append(np.outer(np.append(pilots, data[-1]), channel))
    samples = np.vstack(parts)
    np.save("x.npy", (samples + noise(rng, *samples.shape)).astype(np.complex64))
    np.save("pilots.npy", pilots)
    return np.array(data), np.array(bounds)


FRAME = "--pilots pilots.npy --sweep 1600 --data 100 --blocks 5 --out s.cf32"


@pytest.mark.parametrize(
    ("flags", "held", "new_angles", "limit_db"),
    [
        ("--rf-chains 4 --reconstruction signal", True, True, 0.25),
        ("--rf-chains 4", False, False, 0.25),
        ("--rf-chains 4 --method music --codebook dft --gains pilots --paths 4", False, True, 0.9),
        ("", False, True, 0.1),
    ],
)
def test_snr_loss_with_gains_drawn_for_each_block(flags, held, new_angles, limit_db):
    data, bounds = framed_recording(60, held, new_angles)
    lines = json_lines("receive", "x.npy", *FRAME.split(), *flags.split())
    symbols = np.fromfile("s.cf32", np.complex64).reshape(data.shape)
    assert [line["sample"] for line in lines[4:6]] == [1600 + 4 * 104, 2120 + 1600]
    scale = np.mean(symbols * data.conj(), axis=1)
    # A block's own fit takes one of its 100 samples' noise, and 1/x of what is left adds another.
    snrs = np.abs(scale) ** 2 / np.mean(np.abs(symbols - scale[:, None] * data) ** 2, axis=1) * 0.98
    assert 10 * np.log10(bounds.mean() / snrs.mean()) < limit_db
    assert_allclose(scale.mean(), 1, atol=0.03)
    assert_allclose(
        np.mean([10 ** (line["snr_db"] / 10) for line in lines]), snrs.mean(), rtol=0.06
    )


def test_wrong_pilots_and_bad_samples_are_pointed_out():
    framed_recording(4)
    samples = np.load("x.npy")
    samples[1650, 3] = np.nan
    np.save("x.npy", samples)
    right = issac_command("receive", "x.npy", "--rf-chains=4", *FRAME.split())
    symbols = np.fromfile("s.cf32", np.complex64)
    assert np.flatnonzero(symbols == 0).tolist() == [46]
    assert "1 samples with NaN" in right.stderr
    assert "barely" not in right.stderr
    np.save("pilots.npy", np.load("pilots.npy") * [1, -1, 1, -1])
    assert (
        "barely"
        in issac_command("receive", "x.npy", "--rf-chains=4", *FRAME.split(), "--force").stderr
    )


def test_lost_samples_cost_only_the_blocks_that_they_touch():
    data, _ = framed_recording(3, new_angles=False)
    np.delete(np.load("x.npy"), np.s_[1750:1790], axis=0).tofile("x.sigmf-data")
    captures = [
        {"core:sample_start": at, "core:global_index": clock}
        for at, clock in ((0, 0), (1750, 1790))
    ]
    header = {"core:datatype": "cf32_le", "core:version": "1.2.0", "core:num_channels": 64}
    Path("x.sigmf-meta").write_text(
        json.dumps({"global": header, "captures": captures, "annotations": []})
    )
    json_lines("receive", "x.sigmf-meta", "--rf-chains=4", *FRAME.split())
    symbols = np.fromfile("s.cf32", np.complex64).reshape(-1, 100)
    assert np.mean(symbols * np.delete(data, 1, axis=0).conj(), axis=1).real.min() > 0.6


@pytest.mark.parametrize("chains", [["--rf-chains=4"], []])
def test_acquisition_from_mid_block_with_a_carrier_offset(chains):
    rng = np.random.default_rng(1)
    pilots = np.exp(-1j * np.pi * np.arange(32) ** 2 / 32)
    sent = np.hstack([np.tile(pilots, (150, 1)), qpsk(rng, 150, 400)]).ravel()[217:]
    channel = line_steering(32, [-31, 8, 44]) @ [1, 0.8j, -0.6]
    channel *= 10 ** (14 / 20) / np.linalg.norm(channel)
    turned = sent * np.exp(2j * np.pi * 5e-4 * np.arange(len(sent)))
    np.save("x.npy", np.outer(turned, channel) + noise(rng, len(sent), 32))
    flags = "--acquire --pilots zc:32 --sweep 1600 --data 400 --blocks 20 --out s.cf32"
    lines = json_lines("receive", "x.npy", *chains, *flags.split())
    expected = np.concatenate([sent[line["sample"] + 32 :][:400] for line in lines])
    assert len(lines) >= 120
    assert (
        np.mean(np.abs(np.angle(np.fromfile("s.cf32", np.complex64) / expected)) > np.pi / 4) < 1e-3
    )


@pytest.mark.parametrize(
    "flags",
    [
        "",
        "--reconstruction signal --method music --find 3 --bits 4",
        "--acquire --pilots 16 --codebook phaser --paths 1 --snr 10",
    ],
)
def test_recorded_simulation_replays_with_no_flags(flags):
    live = json_lines(
        "simulate", "--frames=3", "--record=r", "--record-elements=e", "--out=live", *flags.split()
    )
    lines = json_lines("receive", "r.sigmf-meta", "--out=replay")
    assert len(lines) == live[-1]["blocks"] == 30
    assert Path("replay").read_bytes() == Path("live").read_bytes()
    sweeps = json_lines("analyze", "r")
    assert_allclose(
        [s["angles_deg"][0] for s in sweeps], [b["angles_deg"][0] for b in lines[::10]], atol=1e-4
    )
    for name in "re":
        sigmf.sigmffile.fromfile(f"{name}.sigmf-meta").validate()
    assert "--force" in issac_command("simulate", "--frames=1", "--record=r").stderr


def test_demo_orders_the_receivers_and_draws_its_picture():
    baseline, paper, ours = json_lines("demo")
    assert baseline["nrmse"] == pytest.approx(baseline["theory_nrmse"], rel=0.03)
    assert ours["nrmse"] < paper["theory_nrmse"] < paper["nrmse"] < baseline["nrmse"]
    assert ours["snr_loss_db"] < paper["snr_loss_db"] < baseline["snr_loss_db"]
    assert Path("issac-demo.png").stat().st_size > 10_000
