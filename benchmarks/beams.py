"""How the cost of learnt beams and of channel estimates grows with the array."""

import time
from collections.abc import Callable
from typing import Any
from unittest.mock import patch

import numpy as np
from gnuradio import issac
from gnuradio.issac.dsp.beams.planning import BeamPlanner
from gnuradio.issac.dsp.streams.csi import CsiEstimator
from gnuradio.issac.sim.randomness import gaussian

from .figures import note

_FRAMES, _HOLD, _TRAINING = 6, 4000, 128
_SAMPLES_AN_ELEMENT = 25  # of a sweep, so that each beam is measured equally well at every size
_LINEAR = 0.8  # four times the cost at 64 elements, over that at 256


def _timed(owner: type, name: str, totals: list[float]) -> Any:
    """Patches a method so that it adds its thread's processor time to a list."""
    method: Callable[..., Any] = getattr(owner, name)

    def timed(*arguments: Any) -> Any:
        began = time.thread_time()
        result = method(*arguments)
        totals.append(time.thread_time() - began)
        return result

    return patch.object(owner, name, timed)


def _seconds_a_frame(elements: int) -> tuple[float, float]:
    """Of the learner and of the channel estimator, on CDL-C at 20 dB with no geometry."""
    rng, sweep = np.random.default_rng(0), _SAMPLES_AN_ELEMENT * elements
    sent, training = gaussian(rng, _FRAMES, sweep + _HOLD), gaussian(rng, _TRAINING)
    sent[:, sweep + _HOLD // 2 :][:, :_TRAINING] = training
    scene = issac.Scene(channel="cdl-c", delay_spread=100e-9, sample_rate=30.72e6)
    snr_db = 20 - 10 * np.log10(elements)
    samples = issac.propagate(sent.ravel(), issac.Array(elements), scene, snr_db=snr_db, seed=0)
    codebook, frame = issac.Codebook.staggered(elements, 4), issac.Frame.holding(sweep, _HOLD)
    beams, csi = list[float](), list[float]()
    with (
        _timed(BeamPlanner, "learn", beams),
        _timed(BeamPlanner, "answer", beams),
        _timed(CsiEstimator, "update", csi),
    ):
        found = issac.combine(samples, None, codebook, frame, training=training, subcarriers=64)
    if not found.csi_error_db[-1, 0] < -8:
        raise RuntimeError(f"the channel to {elements} elements was not learnt")
    return sum(beams) / _FRAMES, sum(csi) / _FRAMES


def with_elements() -> None:
    costs = np.transpose([_seconds_a_frame(elements) for elements in (64, 128, 256)])
    for name, row in zip(("learnt beams", "channel estimates"), costs, strict=True):
        text = name + ", a frame of 64, 128 and 256 elements: {}, {}, {} ms | linear over ours {}"
        note(text, *1e3 * row, 4 * row[0] / row[-1], target=_LINEAR)
