"""Angles from a search: a sweep during which some chains hold their beams."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import IssacError
from ..frontend.covariance import frame_moments
from ..frontend.diagnostics import Diagnostics
from ..model.holding import Held, referenced_states, sweeping_states
from .estimator import Estimator
from .paths import POOR_FIT, Paths


class SearchEstimator:
    """Has the calls of an `Estimator`, for sweeps in which the `held` chains keep these beams.

    For "ml", a held chain is one more beam in every state. Correlation with that clean copy of the
    signal shows far weaker paths than power does. It needs chains of equal gain, phase and noise,
    so unless that fit is good, the sweeping chains are fitted alone, as for the other methods.
    """

    def __init__(self, estimator: Estimator, held: Held) -> None:
        if estimator.view.is_digital:
            raise IssacError(
                "a search cannot be reconstructed: turn it off, or use changing symbols and "
                "connect Covariance straight to an estimator that has the codebook"
            )
        self._full, self._held, codebook = estimator, held, estimator.view
        self._chains = [chain for chain in range(codebook.chains) if chain not in held]
        self._alone = estimator.behind(sweeping_states(codebook, held))
        self._referenced = None
        if estimator.method == "ml":
            self._referenced = estimator.behind(referenced_states(codebook, held), is_strict=True)

    def serves(self, estimator: Estimator, held: Held) -> bool:
        """Whether it was made from these. Making a new one takes as long as a fit."""
        is_alike = estimator is self._full and held.keys() == self._held.keys()
        return is_alike and all(np.array_equal(held[k], self._held[k]) for k in held)

    def __call__(self, samples: np.ndarray) -> Paths:
        covariances, counts, _, diagnostics = frame_moments(samples, self._full.view, len(samples))
        return self.from_covariances(covariances, counts, diagnostics)

    def from_covariances(
        self, covariances: np.ndarray, counts: np.ndarray, diagnostics: Diagnostics | None = None
    ) -> Paths:
        means = diagnostics.means if diagnostics else None
        if self._referenced and means is None:
            paths = self._referenced.from_covariances(covariances, counts, diagnostics)
            if POOR_FIT not in paths.status:
                return paths
        if diagnostics and means is not None:
            diagnostics = replace(diagnostics, means=means[..., self._chains])
        return self._alone.from_covariances(self._sweeping(covariances), counts, diagnostics)

    def spectra(self, covariances: np.ndarray, *rest: Any) -> np.ndarray:
        return self._alone.spectra(self._sweeping(covariances), *rest)

    def _sweeping(self, covariances: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(covariances[..., self._chains, :][..., self._chains])
