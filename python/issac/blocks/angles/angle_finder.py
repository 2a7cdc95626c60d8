"""Angle Finder."""

from typing import Any

from ...dsp.angles.estimator import AngleFunction
from ...dsp.model.array import Array
from ...dsp.model.codebook import Codebook
from ...dsp.model.frame import Frame
from ...dsp.model.identifiability import codebook_for
from ..runtime.base import Block, complexes
from ..runtime.hier import Hier
from .aoa_estimator import AoaEstimator
from .covariance import Covariance
from .signal_reconstruction import SignalReconstruction


def covariance_stages(
    codebook: Codebook, frame: Frame, timing: str, corrections: bool = True
) -> list[Block]:
    """The blocks from chains to covariances. Held symbols are reconstructed first."""
    options: dict[str, Any] = {"timing": timing, "corrections": corrections}
    if frame.held and not codebook.is_digital:
        rebuilt = SignalReconstruction(codebook, frame, **options)
        return [rebuilt, Covariance(codebook, frame, reconstructed=True, corrections=corrections)]
    return [Covariance(codebook, frame, **options)]


class AngleFinder(Hier):
    """From samples to angles in one block.

    Input: vectors of chains. Outputs, all optional, and options: those of `AoaEstimator`.

    codebook: None for a digital array.
    guess: by default, if the frame leaves analog beams time to be steered.
    """

    def __init__(
        self,
        array: Array,
        codebook: Codebook | None,
        frame: Frame,
        *,
        timing: str = "auto",
        **options: Any,
    ) -> None:
        codebook = codebook_for(array, codebook)
        options.setdefault("guess", not (codebook.is_digital or frame.is_all_sweep))
        self._estimator = AoaEstimator(array, codebook, held=frame.held, **options)
        Hier.__init__(
            self, "Angle Finder", [complexes(codebook.chains)], self._estimator.output_ports
        )
        stages = covariance_stages(codebook, frame, timing, options.get("corrections", True))
        self.chain(self, *stages, self._estimator)
        for port in range(len(self.output_ports)):
            self.offer((self._estimator, port), port)

    def set_method(self, method: str | AngleFunction) -> None:
        """Change the method, from the next sweep."""
        self._estimator.set_method(method)

    def set_paths(self, paths: int | str) -> None:
        """Change the number of paths, from the next sweep."""
        self._estimator.set_paths(paths)
