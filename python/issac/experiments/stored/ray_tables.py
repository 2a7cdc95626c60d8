"""Tables on ray-traced channels, which have more paths than the receiver has chains."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...dsp.angles.tracking import DEFAULT_MEMORY
from ...sim.scene import Rays, Scene
from ...sim.theory import snr_bound
from ..results import Measure, Row, Table
from ..study import decibels
from .measures import nrmse, snr_loss_db
from .model import LEAST_SQUARES, OURS_CHANGING, PAPER_CHANGING, TRUE_ANGLES, PaperScenario
from .predictions import predicted

_STRETCHES = 10
_WALK_SNR_DB = 10


def walk(rays: Sequence[Rays]) -> Table:
    """The SNR loss along the time steps of a --rays file."""
    scenario = PaperScenario(Scene(rays=rays), snr_db=_WALK_SNR_DB, frames=len(rays))
    receivers = {
        "least squares": LEAST_SQUARES,
        "paper": PAPER_CHANGING,
        "ours, one sweep": OURS_CHANGING,
        "ours, tracked": replace(OURS_CHANGING, memory=DEFAULT_MEMORY),
    }

    def bound_db(frames: slice) -> Measure:
        return predicted(
            scenario, lambda powers: decibels(np.mean(snr_bound(powers[:, frames], scenario.snr)))
        )

    rows: list[Row] = []
    length = -(-len(rays) // _STRETCHES)
    for start in range(0, len(rays), length):
        frames = slice(start, min(start + length, len(rays)))
        losses = [snr_loss_db(scenario, receiver, frames) for receiver in receivers.values()]
        rows.append((f"{start} to {frames.stop - 1}", bound_db(frames), *losses))
    note = (
        f"A frame for each step, with changing symbols. The first step has {_WALK_SNR_DB} dB on "
        "each element."
    )
    columns = ("steps", "SNR bound (dB)", *receivers)
    return Table("SNR loss in dB along the walk", columns, rows, note, len(rays))


def sparsity(rays: Sequence[Rays]) -> Table:
    """Where a few beams stop being enough for the first time step of a --rays file."""
    first = next(([step] for step in rays if len(step.gains)), [])
    scene = Scene(rays=first, fading="frame")
    rows: list[Row] = []
    for snr_db in (-10, 10):
        digital = PaperScenario(scene, snr_db=snr_db)
        baseline = (snr_loss_db(digital, LEAST_SQUARES), nrmse(digital, LEAST_SQUARES))
        for chains in (1, 2, 4, 8):
            scenario = replace(digital, chains=chains)
            receivers = (TRUE_ANGLES, replace(PAPER_CHANGING, paths=chains), OURS_CHANGING)
            losses = [snr_loss_db(scenario, receiver) for receiver in receivers]
            errors = [nrmse(scenario, receiver) for receiver in receivers[1:]]
            rows.append((snr_db, chains, baseline[0], *losses, baseline[1], *errors))
    columns = [
        "SNR (dB)",
        "K",
        *(f"loss: {name}" for name in ("least squares", "K strongest rays", "paper", "ours")),
        *(f"NRMSE: {name}" for name in ("least squares", "paper", "ours")),
    ]
    note = (
        "Changing symbols. Each ray fades about its traced power from trial to trial. The SNR is "
        "of all rays together, on one element."
    )
    return Table(
        f"SNR loss in dB and channel error with {len(first[0].gains)} rays", columns, rows, note
    )
