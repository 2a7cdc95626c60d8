"""The elements' and the chains' gains and phases, and the channels' delays, as versioned JSON."""

import json
import os
from dataclasses import dataclass

import numpy as np

from ..dsp.model.array import MAX_ELEMENTS, Array
from ..dsp.timing.delay import MAX_DELAY
from ..errors import IssacError, number, whole
from .fields import Fields
from .output import atomic_output
from .problems import about
from .text import parse_json, read_text

FORMAT = "issac-calibration"
VERSION = "1.1"
_MAX_GAIN_DB = 300
_MAX_DELAY = 2 * MAX_DELAY


@dataclass(frozen=True, eq=False)
class Calibration:
    """`response` is each element's own complex gain, by which its samples are divided.

    The source was at `angle_deg`; `spacing` is in wavelengths and `frequency` in Hz.
    `chains` holds the RF chains' gains if they differed, and `delays` the samples by which each
    element's channel was late, if any was.
    """

    response: np.ndarray
    angle_deg: float
    spacing: float | None = None
    frequency: float | None = None
    chains: np.ndarray | None = None
    delays: np.ndarray | None = None

    @classmethod
    def of(
        cls,
        array: Array,
        response: np.ndarray,
        angle_deg: float,
        frequency: float | None,
        chains: np.ndarray | None = None,
        delays: np.ndarray | None = None,
    ) -> "Calibration":
        """A record for this array. At broadside the spacing does not matter, so none is stored."""
        spacing = array.spacing if angle_deg else None
        return cls(response, angle_deg, spacing or None, frequency or None, chains, delays)


def save_calibration(
    path: str | os.PathLike[str], calibration: Calibration, *, overwrite: bool = False
) -> None:
    """Write a calibration, completely or not at all."""
    elements = _entries(calibration.response, "element")
    if calibration.delays is not None:
        if np.shape(calibration.delays) != (len(elements),):
            raise IssacError("a calibration has a delay for each element, or none")
        for element, delay in zip(elements, calibration.delays, strict=True):
            element["delay_samples"] = number("a delay in samples", delay, -_MAX_DELAY, _MAX_DELAY)
    spacing, frequency = calibration.spacing, calibration.frequency
    document = {
        "format": FORMAT,
        "version": VERSION,
        "angle_deg": number("the calibration's angle", calibration.angle_deg),
        "spacing_wavelengths": None if spacing is None else number("the spacing", spacing),
        "frequency_hz": None if frequency is None else number("the carrier", frequency, 0),
        "elements": elements,
    }
    if calibration.chains is not None:
        document["chains"] = _entries(calibration.chains, "chain")
    with atomic_output(path, overwrite=overwrite, mode="w") as file:
        file.write(json.dumps(document, indent=2) + "\n")


def load_calibration(path: str | os.PathLike[str]) -> Calibration:
    """Read what `save_calibration` wrote."""
    with about(path):
        if os.fspath(path).lower().endswith((".npz", ".mat")):
            raise IssacError("a calibration is JSON: give a measured pattern as --pattern")
        fields = Fields(parse_json(read_text(path)), "the calibration")
        if fields.values.get("format") != FORMAT:
            raise IssacError("this is not a calibration: make one with `issac calibrate`")
        fields.check_version("version", "the calibration", VERSION)
        response = _gains(fields, "elements")
        delays = [
            element.number("delay_samples", least=-_MAX_DELAY, most=_MAX_DELAY)
            if "delay_samples" in element
            else 0.0
            for element in fields.children("elements")
        ]
        return Calibration(
            response,
            fields.number("angle_deg"),
            fields.optional_number("spacing_wavelengths"),
            fields.optional_number("frequency_hz", least=0),
            _gains(fields, "chains") if "chains" in fields else None,
            np.array(delays) if any(delays) else None,
        )


def _entries(gains: np.ndarray, part: str) -> list[dict[str, float]]:
    gains = np.asarray(gains, complex)
    if gains.ndim != 1:
        raise IssacError(f"a calibration has a gain for each {part}, not {gains.shape}")
    whole(f"the number of calibrated {part}s", len(gains), 1, MAX_ELEMENTS)
    with np.errstate(all="ignore"):
        gains_db = 20 * np.log10(np.abs(gains))
    if (dead := np.flatnonzero(~(np.abs(gains_db) <= _MAX_GAIN_DB))).size:
        raise IssacError(f"{part} {dead[0]} has a zero or infinite gain: check its channel")
    phases = np.angle(gains, deg=True)
    return [{"gain_db": g, "phase_deg": p} for g, p in zip(gains_db, phases, strict=True)]


def _gains(fields: Fields, key: str) -> np.ndarray:
    gains = [_gain(entry) for entry in fields.children(key)]
    if not 1 <= len(gains) <= MAX_ELEMENTS:
        raise fields.wrong(key, f"a list of 1 to {MAX_ELEMENTS:,} gains and phases")
    return np.array(gains)


def _gain(element: Fields) -> complex:
    gain_db = element.number("gain_db", least=-_MAX_GAIN_DB, most=_MAX_GAIN_DB)
    return complex(10 ** (gain_db / 20) * np.exp(1j * np.radians(element.number("phase_deg"))))
