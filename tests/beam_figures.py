"""Prints the tables of docs/beams.md: python tests/beam_figures.py [beams] [speed] [csi]"""

import sys
from dataclasses import replace
from itertools import product

import numpy as np
from gnuradio import issac
from learnt_beams import (
    ARRAY,
    CODEBOOK,
    FRAME,
    RATE,
    SWEEP,
    best_share_db,
    nmse_db,
    planned,
    response_of,
    share_db,
    trained_link,
)
from support import noise

CHANNELS = "cdl-a", "cdl-b", "cdl-c", "cdl-d", "squint", "near", "kuleuven"
RECEIVERS = {"steered": {"array": ARRAY, "learns": False}, "both": {"array": ARRAY}, "learnt": {}}


def beams(names=CHANNELS, seeds=3):
    """The mean and the worst loss against the best phase-only beams, after six sweeps."""
    for name in names:
        responses = [response_of(name, seed) for seed in range(seeds)]
        bests, cells = list(map(best_share_db, responses)), []
        for snr_db, receiver in [(20, "steered"), *product((20, 10), ("both", "learnt"))]:
            losses = []
            for seed, response in enumerate(responses):
                last = planned([10 ** (snr_db / 20) * response], seed, **RECEIVERS[receiver])[-1]
                losses.append(bests[seed] - share_db(last.weights, response))
            cells.append(f"{receiver} at {snr_db} dB {np.mean(losses):.2f} ({max(losses):.2f})")
        print(name, *cells, sep=" | ", flush=True)


def speed(seeds=3):
    """The same loss in the middle of the holds after sweeps 4 to 6, on CDL-C at 3.5 GHz."""
    for metres in (0, 10, 30, 100):
        scene = issac.Scene(
            channel="cdl-c", delay_spread=100e-9, sample_rate=RATE, frequency=3.5e9, speed=metres
        )
        losses = {name: [] for name in ("steered", "learnt")}
        for seed in range(seeds):
            paths, bins = scene.draw(ARRAY, seed=seed), np.fft.fftfreq(SWEEP)
            paths = replace(paths, squint=0.0)  # under 1%, and slow to compute
            sweeps = [paths.response(bins, FRAME * number) for number in range(6)]
            level = 10 * np.sqrt(SWEEP) / np.linalg.norm(sweeps[0])
            holds = [paths.response(bins[::16], FRAME * (n + 0.5)) for n in (3, 4, 5)]
            bests = list(map(best_share_db, holds))
            for name, own in losses.items():
                answers = planned(lambda n, s=sweeps, a=level: [a * s[n]], seed, **RECEIVERS[name])
                for answer, hold, best in zip(answers[3:], holds, bests, strict=True):
                    own.append(best - share_db(answer.weights, hold))
        print(f"{metres} m/s", *(f"{k} {np.mean(v):.2f}" for k, v in losses.items()), flush=True)


def least_squares(truth, seed):
    """That of a chain on every element, from as many known samples: twelve OFDM symbols of
    constant modulus, with no cost for their prefixes."""
    return truth + noise(np.random.default_rng(seed), 12, *truth.shape).mean(axis=0)


def csi(seeds=2):
    """The NMSE after six frames, and the estimate's own expected NMSE."""
    for name, seed in product(("squint", "cdl-b", "cdl-c", "kuleuven"), range(seeds)):
        samples, training, (truth,) = trained_link(name, seed)
        array = ARRAY if name == "squint" else None
        frame = issac.Frame.holding(SWEEP, FRAME - SWEEP)
        found = issac.combine(samples, array, CODEBOOK, frame, training=training, subcarriers=64)
        print(
            f"{name}: {nmse_db(found.csi[-1, 0], truth):.1f} dB,",
            f"expected {found.csi_error_db[-1, 0]:.1f},",
            f"digital least squares {nmse_db(least_squares(truth, seed), truth):.1f}",
            flush=True,
        )


if __name__ == "__main__":
    for part in sys.argv[1:] or ("beams", "speed", "csi"):
        {"beams": beams, "speed": speed, "csi": csi}[part]()
