"""Estimate Calibration and Apply Calibration."""

import os
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pmt

from ...dsp.angles.paths import OK
from ...dsp.frontend.calibration import Calibrator, Measurement, shows_phases
from ...dsp.frontend.dc import DC_CHOICES, remove_dc
from ...dsp.frontend.diagnostics import Diagnostics
from ...dsp.model.array import Array
from ...dsp.model.codebook import Codebook
from ...dsp.model.frame import Frame
from ...dsp.model.identifiability import codebook_for
from ...dsp.timing.delay import Aligner
from ...errors import IssacError, one_of, whole
from ...recordings import Calibration, load_calibration, save_calibration
from ...recordings.output import check_writable
from ..angles.angle_finder import covariance_stages
from ..angles.covariance import Covariance
from ..runtime.base import RESULTS, Block, complexes
from ..runtime.hier import Hier
from ..runtime.live import kept_if_refused
from ..runtime.readers import unstamped_estimates
from ..runtime.tags import EstimateStamp, decode, encode

Path = str | os.PathLike[str]
_RESULT_PORT, _TRIGGER_PORT = "calibration", "trigger"
_TOLERANCE = 0.01  # relative, of the carrier and the spacing
_ONLY_DC = 1e-4  # with less than this share of the power left, the source is a carrier at 0 Hz


@dataclass(frozen=True, eq=False)
class Gains:
    """A message: the elements' complex gains, (elements, 1)."""

    weights: np.ndarray


def calibrated(array: Array, path: Path, frequency: float | None = None) -> Array:
    """The array with a stored calibration in its model, as a receiver behind a front end needs.

    A calibration that was made for another spacing, or another carrier `frequency`, is refused.
    """
    stored = load_calibration(path)
    result = array.calibrated(stored.response)
    for name, unit, made_for, present in (
        ("carrier", "Hz", stored.frequency, frequency),
        ("spacing", "wavelengths", stored.spacing, array.spacing),
    ):
        if made_for and present and abs(made_for - present) > _TOLERANCE * abs(present):
            raise IssacError(
                f"{path} is for a {name} of {made_for:.6g} {unit}, but here it is {present:.6g}: "
                f"use the same {name} both times, or calibrate again"
            )
    return result


class Correction(Block):
    """Divides each channel by its gain, and takes out its delay in samples."""

    def __init__(
        self, gains: np.ndarray, delays: np.ndarray | None, array: Array | None = None
    ) -> None:
        ports = [complexes(len(gains))]
        Block.__init__(self, "Apply Calibration", ports, ports, array=array)
        self._corrections, self._delays = (1 / gains).astype(np.complex64), delays
        self.flushes = delays is not None
        self.resume()

    def resume(self) -> None:
        self._align = None if self._delays is None else Aligner(self._delays)

    def process(self, channels: np.ndarray) -> int:
        count = min(len(channels), self.room())
        for tag in self.get_tags_in_window(0, 0, count):
            self.add_item_tag(0, tag)
        with np.errstate(invalid="ignore", over="ignore"):
            if not self._align:
                np.multiply(channels[:count], self._corrections, out=self.space()[:count])
                self.wrote(count)
            elif self.input_has_ended:
                self.emit(0, self._align.finish() * self._corrections)
            else:
                self.emit(0, self._align(channels[:count]) * self._corrections)
        return count


class ApplyCalibration(Correction):
    """Divides each element's samples by its gain, and takes out its channel's delay. Input and
    output: vectors of elements.

    Message input `calibration`: new gains, from Estimate Calibration.

    path: the stored gains to start with; without it, samples pass unchanged until a message.
    """

    def __init__(
        self, array: Array, path: Path | None = None, *, frequency: float | None = None
    ) -> None:
        self._path, self._frequency = path, frequency
        gains = calibrated(array, path, frequency).response if path else np.ones(array.elements)
        Correction.__init__(self, gains, load_calibration(path).delays if path else None, array)
        self.message_port_register_in(pmt.intern(_RESULT_PORT))
        self.set_msg_handler(pmt.intern(_RESULT_PORT), self._take_gains)

    def check_array(self, array: Array) -> None:
        if self._path:
            calibrated(array, self._path, self._frequency)

    def _take_gains(self, message: Any) -> None:
        with kept_if_refused(self.name()):
            gains = self.array.calibrated(decode(Gains, message).weights.ravel()).response
            self._corrections, self._path = (1 / gains).astype(np.complex64), None


class EstimateCalibration(Hier):
    """Finds each element's gain and phase from one source at a known angle.

    Input: vectors of chains, or of elements if there is no codebook.
    Output, optional: after each sweep, the elements' complex gains from all sweeps so far. A
    retune or a restart discards them, since either changes a radio's phases.
    Message input `trigger`: any message calls `calibrate`. Message output `calibration`: each
    result, for Apply Calibration.

    path: where to store the latest result; None stores nothing.
    frequency: the carrier in Hz, to be stored with it, unless the stream's tags give one.
    elevation_deg: the source's.
    sweeps: wait for a trigger, and then give one result from so many sweeps; 0 never waits.
    dc: "remove" or "keep" the samples' DC; "auto" keeps it only if no source is left.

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
        sweeps: int = 0,
        dc: str = "auto",
    ) -> None:
        codebook = codebook_for(array, codebook)
        # Prefer the states' own covariances: they show the chains' gains, at any carrier offset.
        held = frame.held and not (codebook.is_digital or shows_phases(codebook))
        stages = (
            covariance_stages(codebook, frame, timing)
            if held
            else [Covariance(codebook, frame, timing=timing)]
        )
        view = Codebook.digital(array.elements) if held else codebook
        self._core = _Calibration(
            array,
            view,
            lambda array: Calibrator(array, codebook, angle_deg, elevation_deg, held),
            whole("the sweeps", sweeps, 0),
            one_of("dc", dc, DC_CHOICES),
        )
        if path:
            if angle_deg is None:
                raise IssacError("a calibration's file needs the source's angle: give it")
            check_writable(path, overwrite)

            def store(array: Array, found: Measurement, carrier: float) -> None:
                record = Calibration.of(
                    array, found.response, angle_deg, carrier or frequency, found.chains
                )
                save_calibration(path, record, overwrite=True)

            self._core.on_result = store
        Hier.__init__(
            self, "Estimate Calibration", [complexes(codebook.chains)], [complexes(array.elements)]
        )
        self.chain(self, *stages, self._core)
        self.offer(self._core, 0)
        self.message_port_register_hier_in(_TRIGGER_PORT)
        self.msg_connect(self, _TRIGGER_PORT, self._core, _TRIGGER_PORT)
        self.message_port_register_hier_out(_RESULT_PORT)
        self.msg_connect(self._core, _RESULT_PORT, self, _RESULT_PORT)

    @property
    def response(self) -> np.ndarray | None:
        """The latest result."""
        return self.measurement.response if self.measurement else None

    @property
    def measurement(self) -> Measurement | None:
        """The same, with the RF chains' gains."""
        return self._core.measurement

    def calibrate(self) -> None:
        """Start a new measurement with the next sweep."""
        self._core.trigger()


class _Calibration(Block):
    takes = gives = RESULTS

    def __init__(
        self,
        array: Array,
        view: Codebook,
        prepare: Callable[[Array], Calibrator],
        sweeps: int,
        dc: str,
    ) -> None:
        self._prepare, self._calibrate = prepare, prepare(array)
        shape = (view.states, view.chains, view.chains)
        ports = [complexes(int(np.prod(shape)))], [complexes(view.elements)]
        Block.__init__(self, "Estimate Calibration", *ports, array=array)
        self._stamps = unstamped_estimates()
        # Sums of covariances with DC removed, and with DC kept.
        self._sums, self._counts = np.zeros((2, *shape), complex), np.zeros(view.states)
        self._dc = dc
        self._sweeps, self._summed, self._needs_note = sweeps, 0, True
        self._is_measuring, self._is_triggered = not sweeps, False
        self.measurement: Measurement | None = None
        self.on_result: Callable[[Array, Measurement, float], None] = lambda *result: None
        self.message_port_register_in(pmt.intern(_TRIGGER_PORT))
        self.set_msg_handler(pmt.intern(_TRIGGER_PORT), self.trigger)
        self.message_port_register_out(pmt.intern(_RESULT_PORT))

    def trigger(self, message: Any = None) -> None:
        self._is_triggered = True

    def check_array(self, array: Array) -> None:
        self._prepare(array)

    def use_array(self, array: Array) -> None:
        self._calibrate = self._prepare(array)

    def tune(self, carrier: float) -> None:
        if carrier not in (0, self.carrier):
            self._reset()
        super().tune(carrier)

    def resume(self) -> None:
        self._reset()

    def process(self, covariances: np.ndarray) -> int:
        if self._is_triggered:
            self._is_triggered, self._is_measuring = False, True
            self._reset()
        for _, stamp in self._stamps.runs(self, 1):
            if stamp.status != OK or not self._is_measuring:
                continue
            if stamp.held:
                if self._needs_note:
                    print(
                        f"Note: {self.name()} uses only full sweeps: turn the search off.",
                        file=sys.stderr,
                    )
                self._needs_note = False
                continue
            counts, states = np.array([stamp.counts]), covariances[0].reshape(self._sums[:1].shape)
            dc = "remove" if self._dc == "auto" and counts.size == 1 else self._dc
            without_dc = remove_dc(
                states, counts, Diagnostics.from_tag(stamp.traits, 1, counts.size), dc
            )
            self._sums += np.concatenate([without_dc, states]) * counts[..., None, None]
            self._counts += stamp.counts
            self._summed += 1
            if not self._sweeps:
                self._publish(stamp)
            elif self._summed == self._sweeps:
                self._is_measuring = False
                with kept_if_refused(self.name()):  # the user can trigger again
                    self._publish(stamp)
        return 1

    def _publish(self, stamp: EstimateStamp) -> None:
        without_dc, with_dc = self._sums / np.maximum(self._counts, 1)[:, None, None]
        is_only_dc = (
            self._dc == "auto" and np.abs(without_dc).max() < _ONLY_DC * np.abs(with_dc).max()
        )
        try:
            found = self._calibrate(with_dc if is_only_dc else without_dc, self._counts)
        except IssacError:
            if self._dc != "auto" or np.array_equal(without_dc, with_dc):
                raise
            found = self._calibrate(with_dc, self._counts)  # a carrier at 0 Hz
        self.measurement = found
        self.on_result(self.array, found, self.carrier)
        self.message_port_pub(pmt.intern(_RESULT_PORT), encode(Gains(found.response[:, None])))
        self.emit(0, found.response, replace(stamp, traits=()))

    def _reset(self) -> None:
        self._sums[:], self._counts[:], self._summed = 0, 0, 0
