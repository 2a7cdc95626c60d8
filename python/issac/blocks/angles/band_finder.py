"""Band Finder."""

import threading
from typing import Any

import numpy as np

from ...dsp.angles.bands import BandEstimator, Bands
from ...dsp.angles.estimator import AngleFunction, Estimator
from ...dsp.angles.paths import INTERRUPTED
from ...dsp.model.array import Array
from ...dsp.model.codebook import Codebook
from ...dsp.model.frame import Frame
from ...dsp.model.identifiability import codebook_for
from ...dsp.timing.timeline import Piece
from ...errors import IssacError
from ..runtime.base import RESULTS, floats
from ..runtime.hier import Hier
from ..runtime.live import kept_if_refused
from .aoa_estimator import stamped
from .sweep_block import SweepBlock


class BandFinder(Hier):
    """Finds the angles in each band of frequencies, so a few elements can tell many signals apart.

    Behind a sweep, only the samples of one dwell tell frequencies apart, so at least 16 of them
    must be left after settling.

    Input: vectors of chains.
    Outputs, all optional, one item for each band of each sweep, or one of NaN if none is occupied:
    0 to 2 as for `AoaEstimator`, with the SNR within the band; 3 the band's centre of power and
    its low and high edges. For an array that searches elevations, 4 and 5 as there.

    codebook: None for a digital array.
    bands: "auto" finds those that are occupied, from the lowest up. Otherwise (low, high), or a
        list of such, as offsets from the carrier.
    sample_rate: in Hz. With 0, frequencies are in cycles a sample. With it and a carrier, from the
        array or the stream's tags, each band uses its own wavelength.
    bins: into which the spectrum is cut; 0 chooses, from the lengths of the sweep and the dwell.
    options: those of `Estimator`, such as `method` and `paths`, which count for each band.
    """

    def __init__(
        self,
        array: Array,
        codebook: Codebook | None,
        frame: Frame,
        *,
        bands: Bands = "auto",
        sample_rate: float = 0.0,
        bins: int = 0,
        timing: str = "auto",
        **options: Any,
    ) -> None:
        codebook = codebook_for(array, codebook)
        if frame.held and not codebook.is_digital:
            raise IssacError(
                "held symbols have no spectrum to divide: use changing symbols (covariance "
                "reconstruction)"
            )
        estimator = BandEstimator(array, codebook, frame.sweep, bands, sample_rate, bins, **options)
        self._core = core = _BandEstimation(array, codebook, frame, timing, estimator, options)
        Hier.__init__(self, "Band Finder", core.input_ports, core.output_ports)
        self.chain(self, core)
        for port in range(len(self.output_ports)):
            self.offer((core, port), port)

    def set_method(self, method: str | AngleFunction) -> None:
        """Change the method, from the next sweep."""
        with kept_if_refused(self.name()):
            self._core.change(method=method)

    def set_paths(self, paths: int | str) -> None:
        """Change the number of paths, from the next sweep. The outputs keep their width."""
        with kept_if_refused(self.name()):
            self._core.change(paths=paths)


class _BandEstimation(SweepBlock):
    gives = RESULTS

    def __init__(
        self,
        array: Array,
        codebook: Codebook,
        frame: Frame,
        timing: str,
        bands: BandEstimator,
        options: dict[str, Any],
    ) -> None:
        slots = floats(bands.estimator.slots)
        outputs = [slots, slots, slots, floats(3)] + 2 * [slots] * bool(array.sky)
        SweepBlock.__init__(self, "Band Finder", codebook, frame, timing, *outputs, array=array)
        self._bands = bands
        self._options: dict[str, Any] = options | {"slots": bands.estimator.slots}
        self._changing = threading.Lock()

    def change(self, **change: Any) -> None:
        with self._changing:
            # A size in wavelengths is taken to hold at the stream's carrier.
            array = self.array.at_carrier(self.array.carrier or self.carrier)
            self._bands.configure(array, **self._options | change)
            self._options |= change

    def check_array(self, array: Array) -> None:
        Estimator(array, self.codebook, **self._options)
        if bool(array.sky) != bool(self.array.sky):
            raise IssacError("that would add or remove the elevations' ports")

    def use_array(self, array: Array) -> None:
        self.change()

    def tune(self, carrier: float) -> None:
        before = self.carrier
        SweepBlock.tune(self, carrier)
        if self.carrier != before:
            self.change()

    def resume(self) -> None:
        self._bands.finish()

    def take(self, samples: np.ndarray, piece: Piece) -> None:
        if piece.held:
            raise IssacError("bands need whole sweeps: turn the receiver's search off")
        self._bands.add(samples, piece.phase)
        if not piece.ends:
            return
        with self._changing:
            found, invalid = self._bands.finish(INTERRUPTED * piece.damaged)
        for band in found:
            paths, edges = band.paths, np.array([band.frequency, band.low, band.high])
            ((_, stamp),) = stamped(paths, self.stamp(piece, band.counts.tolist(), invalid))
            results = [paths.angles_deg, paths.snr_db, paths.std_deg, edges]
            heights = [paths.elevations_deg, paths.elevation_std_deg]
            for port, result in enumerate([*results, *heights]):
                if result is not None:
                    self.emit(port, result, stamp)
