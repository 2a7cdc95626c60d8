"""The commands' input: a recording, and its array and front end from flags or metadata."""

import argparse
import os
import sys
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..blocks.recordings.calibration import ApplyCalibration, Correction, calibrated
from ..blocks.recordings.recording_source import RecordingSource
from ..blocks.runtime.tags import FREQUENCY
from ..blocks.simulation.analog_front_end import AnalogFrontEnd
from ..dsp.model.array import Array
from ..dsp.model.codebook import Codebook
from ..dsp.model.frame import Frame
from ..errors import IssacError
from ..recordings import Note, Setup, load_calibration, load_codebook, open_recording
from ..recordings.marks import MARK_CHUNK
from ..recordings.problems import listed
from . import flags, options, unused

SAME_CARRIER = 0.01  # the relative difference up to which a measured pattern holds
_HEAD_VALUES = 2**22
_POWER_SAMPLES, _MIN_POWER_SAMPLES = 1024, 16  # from 16, a channel's power is known to about 1 dB
_DEAD, _HEALTHY = 1 / 10, 1 / 3  # of the median channel's power
_LAYOUT_OPTIONS = ("format", "channels", "variable", "channel_order")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="a recording, or one a channel")
    add = parser.add_argument_group("recording").add_argument
    add("--format", metavar="TYPE", help="of a raw file, such as cf32_le or ci16_le")
    add("--channels", type=options.count, metavar="N", help="of a raw file; picks an array's axis")
    add("--variable", metavar="NAME", help="the array to take from a .mat or .npz file")
    add("--channel-order", type=_order, metavar="I,J,…", help="the channel of each element")
    add("--start", type=options.count, default=0, metavar="N", help="the first sample")
    add("--length", type=options.count, default=0, metavar="N", help="samples (default: all)")
    options.add_sample_rate(add, "(default: the recording's)")
    add("--frequency", type=float, metavar="HZ", help="the carrier (default: the recording's)")
    add("--verify", action="store_true", help="check the SigMF checksum first")
    options.add_array(parser)
    options.add_front_end(
        parser,
        chains_help="the recording has a channel per element: emulate a front end with K chains",
        elements_help="the recording was made behind a real front end with a named codebook",
    )


def _order(text: str) -> list[int]:
    return [int(word) for word in text.split(",")]


def notice(text: str) -> None:
    print(text, file=sys.stderr)


def with_variable(
    flag: str, load: Callable[..., np.ndarray], path: str, **hints: Any
) -> np.ndarray:
    """Load a codebook, pilots or training. Errors name `flag` in place of --variable."""
    if hints.get("variable") and not path.lower().endswith((".npz", ".mat", ".h5", ".hdf5")):
        notice(f"Note: {flag} has no effect on a file of one table.")
    try:
        return load(path, **hints)
    except IssacError as error:
        raise IssacError(str(error).replace("--variable", flag)) from None


class Input:
    """An open recording, with the calibration and any emulated front end that its samples pass."""

    #: Whether the user should hear that a geometry had to be assumed.
    needs_geometry = True

    def __init__(self, args: argparse.Namespace, least_channels: int = 2) -> None:
        self._args, self._least_channels = args, least_channels
        weights = self._weights() if args.codebook not in (None, *options.CODEBOOKS) else None
        self.recording = open_recording(
            args.files,
            calibration=getattr(args, "is_calibrating", False),
            condition=True,
            expected_channels=None if weights is None else weights.shape[:0:-1],
            **options.given(args, *_LAYOUT_OPTIONS, "verify", "sample_rate", "frequency"),
        )
        #: In Hz, from the flags or else the metadata, or None. `stretches` gives later carriers.
        self.sample_rate, self.frequency = self.recording.sample_rate, self.recording.frequency
        self._has_metres = bool(self.recording.positions_m is not None and self.frequency)
        self.setup = self.recording.setup or Setup(None, None, None, {})
        stored = self.recording.frame
        is_held = bool(stored and stored.held)
        if args.reconstruction:
            is_held = args.reconstruction == "signal"
        self.codebook = self._codebook(weights, is_held)
        unused.note_codebook_flags(args, self.codebook)
        self.held = is_held and not self.codebook.is_digital
        self.is_capture = not (self.codebook.is_digital or self._is_emulated)
        #: Whether the recording's own tags say where the sweeps and the beams are.
        self.is_tagged = self.is_capture and bool(stored and stored.blocks)
        whole = RecordingSource(self.recording, start=args.start, length=args.length)
        self.start, self.length = args.start, whole.length
        self.recording.warnings.clear()  # they have been shown

    def stretches(self) -> Iterator[tuple[int, int, float | None]]:
        """(start, length, carrier) of each part to process. If the geometry is in metres, a retune
        changes it, and so starts a new part.
        """
        recording, start, end = self.recording, self.start, self.start + self.length
        carrier = recording.frequency
        depends = self._fixed_array() is None and recording.positions_m is not None
        for chunk in range(0, end if depends else 0, MARK_CHUNK):
            for mark in recording.marks(chunk, min(end, chunk + MARK_CHUNK)):
                what = mark.what
                if isinstance(what, Note) and what.key == FREQUENCY and what.value != carrier:
                    if mark.sample > start:
                        yield start, mark.sample - start, carrier
                        start = mark.sample
                    carrier = float(what.value)  # type: ignore[arg-type]
        yield start, end - start, carrier

    def array(self, carrier: float | None) -> Array:
        """The geometry, from the flags or else from the metadata."""
        array = self._geometry(carrier)
        if (
            array.pattern
            and array.carrier
            and carrier
            and abs(carrier / array.carrier - 1) > SAME_CARRIER
        ):
            raise IssacError(
                f"{self._args.pattern} was measured at {array.carrier:.6g} Hz, but the carrier is "
                f"{carrier:.6g}: measure a pattern there"
            )
        return options.searching(self._args, array)

    @property
    def has_geometry(self) -> bool:
        """Whether the flags or the metadata give one."""
        return bool(self._fixed_array() or self._has_metres)

    def _geometry(self, carrier: float | None) -> Array:
        positions, elements = self.recording.positions_m, self.codebook.elements
        if array := self._fixed_array():
            return array
        if positions is not None and carrier and len(positions) == elements:
            return self.recording.placed(carrier)
        missing = "geometry" if positions is None or carrier else "carrier frequency"
        if self.needs_geometry:
            notice(
                f"Note: the recording gives no {missing}, so a spacing of 0.5 wavelengths is "
                "assumed. Set it with --spacing."
            )
        return Array(elements)

    def blocks(
        self, stretch: tuple[int, int, float | None], frame: Frame, emulate: bool = False
    ) -> tuple[Array, list[Any]]:
        """The array's model, and the blocks that lead from the file to the chains."""
        start, length, carrier = stretch
        array, calibration = self.array(carrier), getattr(self._args, "calibration", None)
        chain: list[Any] = [RecordingSource(self.recording, start=start, length=length)]
        if calibration is not None and self.is_capture:
            array = calibrated(array, calibration, carrier)
            gains = load_calibration(calibration).chains
            if gains is not None and len(gains) == self.codebook.chains:
                chain.append(Correction(gains, None))
        elif calibration is not None:
            chain.append(ApplyCalibration(array, calibration, frequency=carrier))
        if self._is_emulated or emulate:
            chain.append(AnalogFrontEnd(self.codebook, frame))
        return array, chain

    def head(self, most: int = 2**16) -> np.ndarray:
        """Up to `most` of the first samples; fewer for a large array, to bound the memory."""
        most = max(_POWER_SAMPLES, min(most, _HEAD_VALUES // self.recording.channels))
        return self.recording.read(self.start, min(self.length, most))

    def warn_of_dead_channels(self) -> None:
        """Warn of channels far below the others, unless the others also vary, as in fading."""
        if self.is_capture:
            return
        samples = self.recording.read(self.start, min(self.length, _POWER_SAMPLES))
        samples = samples[np.isfinite(samples).all(axis=1)].astype(complex)
        if len(samples) < _MIN_POWER_SAMPLES or not samples.any():
            return
        powers = np.mean(np.abs(samples) ** 2, axis=0)
        typical = np.median(powers)
        weak = powers <= typical * _DEAD
        if weak.any() and (not powers.all() or (powers[~weak] > typical * _HEALTHY).all()):
            notice(
                f"Warning: channel {listed(map(str, np.flatnonzero(weak)))} (counting from 0) is "
                "over 10 dB below the others: check its cable."
            )

    def protect(self, output: str | None) -> None:
        """Refuse to write over an input, even with --force."""
        side_files = [
            getattr(self._args, name, None)
            for name in ("codebook", "pilots", "calibration", "positions", "pattern", "training")
        ]
        paths = filter(os.path.exists, filter(None, (*self.recording.files, *side_files)))
        if output and os.path.exists(output) and any(os.path.samefile(output, p) for p in paths):
            raise IssacError(f"{output} is one of the inputs: write somewhere else")

    def _fixed_array(self) -> Array | None:
        array = options.given_array(self._args, self.codebook.elements)
        return array or (None if self._has_metres else self.setup.array)

    def _weights(self, **hints: int) -> np.ndarray:
        args = self._args
        if not os.path.exists(args.codebook):
            raise IssacError(
                f"--codebook {args.codebook} is neither {', '.join(options.CODEBOOKS)} nor a file"
            )
        return with_variable(
            "--codebook-variable",
            load_codebook,
            args.codebook,
            variable=args.codebook_variable,
            **hints,
        )

    def _codebook(self, weights: np.ndarray | None, held: bool) -> Codebook:
        """The codebook from a file, the recording or a name, in that order; else a digital one."""
        args, channels, stored = self._args, self.recording.channels, self.recording.codebook
        self._is_emulated = False
        if weights is not None:
            return self._file_codebook(weights)
        if stored:
            flags.note_unused(args, "subarrays", when="on a recording that holds its codebook")
            if args.codebook or args.rf_chains not in (None, channels) or options.switching(args):
                raise IssacError(
                    "this recording was made behind a front end and holds its codebook: drop the "
                    "front end's flags"
                )
            return stored
        sized = options.sized_array(args)
        usual = sized.elements if sized and args.codebook else channels
        elements = args.elements or (8 if args.codebook == "phaser" else usual)
        metres = self.recording.positions_m
        is_described = args.spacing is None and metres is not None and len(metres) == elements
        rows = options.rows_of(sized or (self.recording.array if is_described else None))
        chains = 2 if args.rf_chains is None and args.codebook == "phaser" else args.rf_chains
        if elements != channels:
            if chains not in (None, channels):
                raise IssacError(
                    f"the recording's {channels} channels are neither {elements} elements nor "
                    f"{chains} chains"
                )
            return options.named_codebook(args, elements, channels, held, rows)
        if chains is not None:
            self._is_emulated = True
            return options.named_codebook(args, channels, chains, held, rows)
        if args.codebook or args.subarrays or options.switching(args):
            raise IssacError(
                "a front end needs --rf-chains, to emulate one, or --elements, if the recording "
                "was made behind one"
            )
        if channels < self._least_channels:
            raise IssacError(
                "one channel shows no angle: give all the channels' files, or the --codebook that "
                "it was swept with"
            )
        return Codebook.digital(channels)

    def _file_codebook(self, weights: np.ndarray) -> Codebook:
        args, channels = self._args, self.recording.channels
        # A table does not say how its beams group into states, so it is read again with hints.
        if args.rf_chains not in (None, channels) or (
            weights.shape[1] == channels != weights.shape[2]
        ):
            weights = self._weights(elements=channels, chains=args.rf_chains or 1)
            self._is_emulated = True
        else:
            weights = self._weights(chains=channels, **options.given(args, "elements"))
        _, elements, chains = weights.shape
        expected = elements if self._is_emulated else chains
        if channels != expected or args.rf_chains not in (None, chains):
            raise IssacError(
                f"the codebook has {elements} elements and {chains} chains, which fits neither the "
                f"recording's {channels} channels nor --rf-chains: use the codebook of this array"
            )
        if chains > elements:
            raise IssacError(
                f"{args.codebook} has the shape {weights.shape}: save it as (states, elements, "
                "chains)"
            )
        return Codebook(weights, **options.switching(args))
