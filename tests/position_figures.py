"""Prints the figures of docs/positions.md. Run it as `python tests/position_figures.py`."""

import time

import numpy as np
from gnuradio import issac
from wavefronts import gaussian, observed, wave

LINE, SAMPLES, FRAMES = issac.Array(64), 3200, 100
BOOKS = {"digital": issac.Codebook.digital(64), "swept": issac.Codebook.staggered(64, 4)}
ELEMENT_DB = 20 - 10 * np.log10(64)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def row(codebook, distance, squint, is_told=True):
    rng, rows, seconds = np.random.default_rng(0), [], 0.0
    estimator = issac.Estimator(LINE, codebook, sample_rate=squint * is_told, frequency=1.0)
    for angle in rng.uniform(-60, 60, FRAMES):
        waves = wave(LINE.positions, gaussian(rng, SAMPLES), angle, distance, squint)
        samples = observed(rng, waves, codebook)
        began = time.process_time()
        found = estimator(samples)
        seconds += time.process_time() - began
        bound = issac.cramer_rao_bound(
            LINE, codebook, angle, 1, ELEMENT_DB, SAMPLES, ranges=distance
        )
        is_one = np.isnan(found.angles_deg[0, 1]) and found.status == ["ok"]
        first = (v[0, 0] for v in (found.angles_deg, found.std_deg, found.ranges, found.range_std))
        rows.append((is_one, found.causes.get(0) == "squint", angle, bound[1, 0], *first))
    is_one, is_flagged, truth, bound, angles, std, ranges, range_std = np.array(rows).T
    text = f"one path and ok {is_one.mean():.0%}, flagged {is_flagged.mean():.0%}, "
    text += f"with a range {np.isfinite(ranges).mean():.0%}, {1e3 * seconds / FRAMES:.1f} ms; "
    text += f"angle {rms(angles - truth):.3f}° RMS, {np.abs(angles - truth).max():.3f}° at most, "
    text += f"{rms((angles - truth) / std):.2f} deviations"
    if np.isfinite(distance):
        errors = ranges - distance
        text += f"; range {rms(errors) / distance:.2%} RMS, {np.abs(errors).max() / distance:.1%} "
        text += (
            f"at most, {rms(errors / range_std):.2f} deviations, {rms(errors / bound):.2f} bounds"
        )
    return text


if __name__ == "__main__":
    cases = [(distance, 0) for distance in (np.inf, 50, 120, 190, 500)]
    cases += [(np.inf, 0.03), (np.inf, 0.1), (np.inf, 0.03, False)]
    for name, codebook in BOOKS.items():
        for case in cases:
            print(name, case, row(codebook, *case), flush=True)
