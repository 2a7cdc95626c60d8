"""Estimate Calibration and Apply Calibration."""

import os
from collections.abc import Callable

import numpy as np
from gnuradio import blocks

from ...dsp.angles.paths import OK
from ...dsp.model.array import Array
from ...dsp.model.calibration import Calibrator
from ...dsp.model.codebook import Codebook
from ...dsp.model.frame import Frame
from ...dsp.model.identifiability import codebook_for
from ...errors import IssacError
from ...recordings import Calibration, load_calibration, save_calibration
from ..angles.angle_finder import covariance_stages
from ..runtime.base import RESULTS, Block, Hier, complexes
from ..runtime.readers import unstamped_estimates

Path = str | os.PathLike[str]


def calibrated(array: Array, path: Path, frequency: float | None = None) -> Array:
    """The array with a stored calibration in its model, as a receiver behind a front end needs.

    A calibration that was made for another spacing, or another carrier `frequency`, is refused.
    """
    stored = load_calibration(path)
    result = array.calibrated(stored.response)
    for name, made_for, present in (
        ("a spacing in wavelengths", stored.spacing, array.spacing),
        ("a carrier in Hz", stored.frequency, frequency),
    ):
        if made_for and present and abs(made_for - present) > 0.01 * abs(present):
            raise IssacError(
                f"{path} is for {name} of {made_for:.6g}, but here it is {present:.6g}: give "
                "the same spacing both times, or calibrate again"
            )
    return result


class ApplyCalibration(Hier):
    """Divides each element's samples by its stored gain. Input and output: vectors of elements."""

    def __init__(self, array: Array, path: Path, *, frequency: float | None = None) -> None:
        corrections = 1 / calibrated(array, path, frequency).response
        Hier.__init__(
            self, "Apply Calibration", [complexes(array.elements)], [complexes(array.elements)]
        )
        self.chain(self, blocks.multiply_const_vcc(corrections.tolist()), self)


class EstimateCalibration(Hier):
    """Finds each element's gain and phase from one source at a known angle.

    Input: vectors of chains, or of elements if there is no codebook.
    Output, optional: after each sweep, the elements' complex gains from all sweeps so far.

    path: where to store the latest result; None stores nothing.
    frequency: the carrier in Hz, to be stored with it.
    elevation_deg: the source's.

    With None for the angle, the output is the array's response itself: a row for `Array.measured`.
    """

    def __init__(
        self,
        array: Array,
        codebook: Codebook | None,
        frame: Frame,
        angle_deg: float | None,
        *,
        path: Path | None = None,
        overwrite: bool = False,
        frequency: float | None = None,
        timing: str = "auto",
        elevation_deg: float = 0.0,
    ) -> None:
        codebook = codebook_for(array, codebook)
        stages = covariance_stages(codebook, frame, timing)
        view = Codebook.digital(array.elements) if frame.held else codebook
        self._core = _Calibration(Calibrator(array, view, angle_deg, elevation_deg), view)
        if path:
            if angle_deg is None:
                raise IssacError("a calibration's file needs the source's angle: give it")
            if os.path.exists(path) and not overwrite:
                raise IssacError(
                    f"{path} exists: choose another name, or overwrite it with --force"
                )

            def store(response: np.ndarray) -> None:
                record = Calibration.of(array, response, angle_deg, frequency)
                save_calibration(path, record, overwrite=True)

            self._core.on_result = store
        Hier.__init__(
            self, "Estimate Calibration", [complexes(codebook.chains)], [complexes(array.elements)]
        )
        self.chain(self, *stages, self._core)
        self.offer(self._core, 0)

    @property
    def response(self) -> np.ndarray | None:
        """The latest result."""
        return self._core.response


class _Calibration(Block):
    takes = gives = RESULTS

    def __init__(self, calibrator: Calibrator, view: Codebook) -> None:
        shape = (view.states, view.chains, view.chains)
        Block.__init__(
            self,
            "Estimate Calibration",
            [complexes(int(np.prod(shape)))],
            [complexes(view.elements)],
        )
        self._calibrate, self._stamps = calibrator, unstamped_estimates()
        self._sums, self._counts = np.zeros(shape, complex), np.zeros(view.states)
        self.response: np.ndarray | None = None
        self.on_result: Callable[[np.ndarray], None] = lambda response: None

    def process(self, covariances: np.ndarray) -> int:
        for _, stamp in self._stamps.runs(self, 1):
            if stamp.status == OK:
                self._sums += covariances[0].reshape(self._sums.shape) * np.reshape(
                    stamp.counts, (-1, 1, 1)
                )
                self._counts += stamp.counts
                mean = self._sums / np.maximum(self._counts, 1)[:, None, None]
                self.response = self._calibrate(mean, self._counts)
                self.on_result(self.response)
                self.emit(0, self.response, stamp)
        return 1
