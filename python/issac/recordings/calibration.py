"""Each element's gain and phase, as versioned JSON."""

import json
import os
from dataclasses import dataclass

import numpy as np

from ..dsp.model.array import MAX_ELEMENTS, Array
from ..errors import IssacError, number, whole
from .fields import Fields
from .output import atomic_output
from .problems import about
from .text import parse_json, read_text

FORMAT = "issac-calibration"
VERSION = "1.0"
_WIDEST_DB = 300


@dataclass(frozen=True, eq=False)
class Calibration:
    """`response` is each element's own complex gain, by which its samples are divided.

    The source was at `angle_deg`; `spacing` is in wavelengths and `frequency` in Hz.
    """

    response: np.ndarray
    angle_deg: float
    spacing: float | None = None
    frequency: float | None = None

    @classmethod
    def of(
        cls, array: Array, response: np.ndarray, angle_deg: float, frequency: float | None
    ) -> "Calibration":
        """At broadside every spacing gives the same result, so there it is tied to none."""
        spacing = array.spacing if angle_deg else None
        return cls(response, angle_deg, spacing or None, frequency or None)


def save_calibration(
    path: str | os.PathLike[str], calibration: Calibration, *, overwrite: bool = False
) -> None:
    """Write a calibration, completely or not at all."""
    response = np.asarray(calibration.response, complex)
    if response.ndim != 1:
        raise IssacError(f"a calibration has a gain for each element, not {response.shape}")
    whole("the number of calibrated elements", len(response), 1, MAX_ELEMENTS)
    with np.errstate(all="ignore"):
        gains_db = 20 * np.log10(np.abs(response))
    if (dead := np.flatnonzero(~(np.abs(gains_db) <= _WIDEST_DB))).size:
        raise IssacError(f"element {dead[0]} has a zero or infinite gain: check its channel")
    spacing, frequency = calibration.spacing, calibration.frequency
    document = {
        "format": FORMAT,
        "version": VERSION,
        "angle_deg": number("the calibration's angle", calibration.angle_deg),
        "spacing_wavelengths": None if spacing is None else number("the spacing", spacing),
        "frequency_hz": None if frequency is None else number("the carrier", frequency, 0),
        "elements": [
            {"gain_db": gain, "phase_deg": phase}
            for gain, phase in zip(gains_db, np.angle(response, deg=True), strict=True)
        ],
    }
    with atomic_output(path, overwrite=overwrite, mode="w") as file:
        file.write(json.dumps(document, indent=2) + "\n")


def load_calibration(path: str | os.PathLike[str]) -> Calibration:
    """Read what `save_calibration` wrote."""
    with about(path):
        fields = Fields(parse_json(read_text(path)), "the calibration")
        if fields.values.get("format") != FORMAT:
            raise IssacError("this is not a calibration: make one with `issac calibrate`")
        fields.check_version("version", "the calibration", VERSION)
        response = [_gain(element) for element in fields.children("elements")]
        if not 1 <= len(response) <= MAX_ELEMENTS:
            raise fields.wrong("elements", f"a list of 1 to {MAX_ELEMENTS:,} gains and phases")
        return Calibration(
            np.array(response),
            fields.number("angle_deg"),
            fields.optional_number("spacing_wavelengths"),
            fields.optional_number("frequency_hz", least=0),
        )


def _gain(element: Fields) -> complex:
    gain_db = element.number("gain_db", least=-_WIDEST_DB, most=_WIDEST_DB)
    return complex(10 ** (gain_db / 20) * np.exp(1j * np.radians(element.number("phase_deg"))))
