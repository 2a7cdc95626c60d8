"""Our receiver for any waveform, with beams learnt from the signal, exactly as `issac.combine`."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...api.combine import combine_quietly
from ...dsp.channel.gain import common_factor
from ...dsp.model.frame import Frame
from ...dsp.timing.events import Beams
from ..band import Band
from ..scenario import Draw
from ..simulation import SimulatedDraw
from .base import Estimate, Receiver, Reception
from .steered import estimate_blocks

_SHORTEST_TRAINING = 16  # samples; `issac.combine` takes no fewer


@dataclass(frozen=True)
class Learnt(Receiver):
    """Stream Receiver with `search`. It is told neither the sweep's symbols nor the timing.

    The blocks' pilots are its training, from which it estimates H(f) on all elements. A block for
    which it has no such estimate yet is estimated within its beams, as `Steered` does.

    has_geometry: it also looks for paths, and steers at them where they explain the channel.
    options: further keywords of `issac.combine`, as (name, value) pairs.
    """

    has_geometry: bool = False
    options: tuple[tuple[str, Any], ...] = ()

    def receive(self, draw: Draw) -> Iterator[Reception]:
        assert isinstance(draw, SimulatedDraw)
        scenario, band, layout = draw.scenario, draw.scenario.band, draw.scenario.frame
        options: dict[str, Any] = {"search": True} | dict(self.options)
        if layout.sps == 1 and len(layout.pilots) >= _SHORTEST_TRAINING:
            options |= {"training": layout.pilots, "subcarriers": len(band.occupied)}
        if scenario.scene.squint and self.has_geometry:
            options |= {"sample_rate": scenario.scene.sample_rate}
            options |= {"frequency": scenario.scene.frequency}
        frame = Frame.holding(layout.sweep, layout.length - layout.sweep)
        array = scenario.array if self.has_geometry else None
        result = combine_quietly(draw.elements, array, scenario.codebook(), frame, options)
        for index, weights in enumerate(result.beams):
            beams = Beams(index, weights, np.empty(0))
            blocks = [
                replace(block, samples=block.samples @ weights.conj(), beams=beams)
                for block in draw.blocks(index)
            ]
            estimates = estimate_blocks(scenario, blocks, "semi-blind", test_spares=False)
            for place, block in enumerate(blocks):
                so_far = result.csi[result.csi_sample < block.start + len(block.pilots)]
                if len(so_far) and np.isfinite(so_far[-1]).all():
                    estimates[place] = _aligned(band, so_far[-1][0], estimates[place])
            yield Reception(estimates)


def _aligned(band: Band, csi: np.ndarray, measured: Estimate) -> Estimate:
    """(bins, elements) CSI has any common gain and delay. The block's pilots give the true ones."""
    assert measured.beams is not None
    reference = np.zeros((len(csi), measured.beams.shape[1]), complex)
    reference[band.occupied] = measured.response @ measured.beams.conj()
    gain, delay, _ = common_factor(csi @ measured.beams.conj(), reference, band.occupied * 1.0)
    factor = gain * np.exp(-2j * np.pi * band.frequencies * delay)
    return Estimate(measured.beams, csi[band.occupied] * factor[:, None])
