"""Print the figures of docs/angles.md: `.venv/bin/python tests/flaw_figures.py`."""

import time

import numpy as np
from flaws import CORRECTED, FLAGGED, LENGTH, received
from gnuradio.issac import Array, Codebook, Estimator
from support import line_steering, noise, through

RECEIVERS = {
    "4": (4, None, False),
    "8": (8, None, False),
    "16": (16, None, False),
    "sweep": (16, Codebook.staggered(16, 4, dwell=200), False),
    "held": (16, Codebook.dft(16, 4), True),
}


def frames(flaw, receiver, levels):
    """For each SNR, a source at a random angle: its status, paths, error and deviation."""
    elements, codebook, held = RECEIVERS[receiver]
    rng, estimator = np.random.default_rng(0), Estimator(Array(elements), codebook, held=held)
    rows = []
    for snr_db in levels:
        angle = rng.choice([-1, 1]) * rng.uniform(10, 50)
        found = estimator(received(rng, flaw, elements, angle, snr_db, codebook, held))
        angles = found.angles_deg[0]
        rows.append(
            (
                found.status == ["ok"],
                np.isfinite(angles).sum(),
                angles[0] - angle,
                found.std_deg[0, 0],
            )
        )
    return np.transpose(rows)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def outcomes():
    print("right / flagged / wrong of 30, for", *RECEIVERS)
    for flaw in ("none", *CORRECTED, "chains", "offset", *FLAGGED, "burst", "uncalibrated"):
        cells = []
        for receiver in RECEIVERS:
            is_ok, paths, errors, _ = frames(flaw, receiver, [-3, 10, 25] * 10)
            right = int((is_ok * (paths == 1) * (np.abs(errors) < 2)).sum())
            cells.append(f"{right}/{30 - is_ok.sum():.0f}/{is_ok.sum() - right:.0f}")
        print(flaw, *cells, sep=" | ", flush=True)


def deviations():
    for flaw in ("none", "filtered"):
        found = (
            frames(flaw, name, [snr_db] * 200)
            for name in ("4", "16", "sweep")
            for snr_db in (-3, 20)
        )
        print(
            "error over std_deg,",
            flaw,
            *(f"{rms(each[2] / each[3]):.2f}" for each in found),
            flush=True,
        )


def shares_ok():
    for flaw, count in (("uncalibrated", 100), ("elements", 200)):
        shares = (frames(flaw, name, np.linspace(-3, 25, count))[0].mean() for name in ("8", "16"))
        print("ok,", flaw, *(f"{share:.1%}" for share in shares), flush=True)


def chain_phases():
    rng, codebook = np.random.default_rng(0), Codebook.staggered(64, 4)
    estimator = Estimator(Array(64), codebook)
    for paths, snr_db in ((3, -10), (2, -10), (1, -10)):
        errors = [], []
        for _ in range(150):
            angles = rng.uniform(-55, -25) + np.arange(paths) * rng.uniform(20, 40)
            channel = line_steering(64, angles) @ np.exp(2j * np.pi * rng.random(paths))
            signal = np.outer(noise(rng, LENGTH), channel * 10 ** (snr_db / 20))
            chains = through(codebook.weights, signal + noise(rng, LENGTH, 64))
            for own, turns in zip(errors, (0, rng.random(4)), strict=True):
                found = estimator(chains * np.exp(2j * np.pi * turns)).angles_deg[0]
                own.extend(np.nanmin(np.abs(found[:, None] - angles), axis=0))
        ratios = (f"{mean(errors[1]) / mean(errors[0]):.2f}" for mean in (rms, np.median))
        print(
            paths, "paths: RMS and median error over those with equal chains", *ratios, flush=True
        )


def costs():
    """Clean frames of four coherent paths at random angles, with and without the corrections."""
    for elements, held in ((64, False), (64, True), (16, False), (16, True), (8, True)):
        rng = np.random.default_rng(0)
        codebook = (Codebook.dft if held else Codebook.staggered)(elements, 4)
        length, hold, batch = 25 * elements, codebook.cycle if held else 1, []
        for _ in range(200):
            channel = line_steering(elements, rng.uniform(-60, 60, 4)) @ noise(rng, 4)
            sent = noise(rng, length // hold).repeat(hold) * (0.1**0.5 if elements == 64 else 1)
            signal = np.outer(sent, channel) + noise(rng, length, elements)
            batch.append(through(codebook.weights, signal))
        cells = []
        for corrections in (True, False):
            estimator = Estimator(Array(elements), codebook, held=held, corrections=corrections)
            start = time.process_time()
            flagged = 200 - estimator(np.array(batch, np.complex64)).status.count("ok")
            cells.append(f"{(time.process_time() - start) * 5:.2f} ms, {flagged} of 200 flagged")
        print(elements, "held" if held else "sweep", *cells, sep=" | ", flush=True)


if __name__ == "__main__":
    for part in (deviations, shares_ok, chain_phases, costs, outcomes):
        part()
