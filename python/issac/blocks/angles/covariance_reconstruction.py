"""Covariance Reconstruction."""

from dataclasses import replace

import numpy as np

from ...dsp.angles.paths import OK, TOO_FEW_SAMPLES
from ...dsp.angles.reconstruction import DEFAULT_LOADING, CovarianceReconstructor
from ...dsp.frontend.dc import DC_CHOICES, remove_dc
from ...dsp.frontend.diagnostics import TAG_FIGURES, Diagnostics
from ...dsp.model.codebook import Codebook
from ...errors import one_of
from ..runtime.base import RESULTS, Block, complexes
from ..runtime.readers import unstamped_estimates


class CovarianceReconstruction(Block):
    """The paper's estimate of the elements' covariance from each state's, for any codebook.

    Input: Covariance's states × chains × chains.
    Output: elements × elements, row-major.

    loading: the diagonal loading δ, for beams of unit norm.
    dc: "remove" or "keep" each chain's mean; "auto" removes what all states share.
    """

    takes = gives = RESULTS

    def __init__(
        self, codebook: Codebook, *, loading: float = DEFAULT_LOADING, dc: str = "auto"
    ) -> None:
        self._dc = one_of("dc", dc, DC_CHOICES)
        self._shape = (codebook.states, codebook.chains, codebook.chains)
        states = complexes(int(np.prod(self._shape)))
        Block.__init__(
            self, "Covariance Reconstruction", [states], [complexes(codebook.elements**2)]
        )
        self._codebook, self._rebuild = codebook, CovarianceReconstructor(codebook, loading)
        self._stamps = unstamped_estimates((1,) * codebook.states)

    def process(self, covariances: np.ndarray) -> int:
        count = min(len(covariances), self.room())
        for run, stamp in self._stamps.runs(self, count):
            states = covariances[run].reshape(-1, *self._shape)
            counts = np.tile(stamp.counts, (len(states), 1))
            if (
                stamp.status == OK
                and 0 in stamp.counts
                and not self._codebook.covers(counts[0] > 0)
            ):
                stamp = replace(stamp, status=TOO_FEW_SAMPLES)
            diagnostics = Diagnostics.from_tag(stamp.traits, *counts.shape)
            states = remove_dc(states, counts, diagnostics, self._dc)
            passes = sum(stamp.counts) * self._codebook.chains / self._codebook.elements
            stamp = replace(stamp, counts=(max(1, round(passes)),))
            stamp = replace(stamp, traits=stamp.traits[:TAG_FIGURES])
            self.emit(0, self._rebuild(states, counts), stamp)
        return count
