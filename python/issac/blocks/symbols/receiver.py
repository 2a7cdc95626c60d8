"""ISSAC Receiver."""

from typing import Any

from ...dsp.angles.tracking import DEFAULT_MEMORY
from ...dsp.model.array import Array
from ...dsp.model.codebook import Codebook
from ...dsp.model.frame import Frame
from ..angles.angle_finder import AngleFinder
from ..runtime.base import Hier, complexes
from .beam_steering import BeamSteering
from .pilot_correlator import Correlation


class Receiver(Hier):
    """The whole receiver: it finds the angles, steers, estimates the gains and combines.

    Input: vectors of chains. Message output `command`: to the front end.
    Outputs, all optional: 0 data symbols; 1 each sweep's angles, one slot a chain; 2 each block's
    SNR in dB. With `diagnostics`: 3 each block's ĥ; 4 each sweep's spectrum, of `points` values.
    For an array that searches elevations: 5 each sweep's elevations; with `sky_points`, 6 its sky
    map, as from `AoaEstimator`.

    gains: as for `PilotCorrelator`. memory: as for `BeamSteering`.
    options: those of `Estimator`, such as `method` and `paths`.
    """

    def __init__(
        self,
        array: Array,
        codebook: Codebook,
        frame: Frame,
        *,
        gains: str = "semi-blind",
        memory: int = DEFAULT_MEMORY,
        diagnostics: bool = False,
        points: int = 721,
        timing: str = "auto",
        sky_points: int = 0,
        **options: Any,
    ) -> None:
        slots = None if codebook.is_digital else codebook.chains
        self._finder = AngleFinder(
            array,
            codebook,
            frame,
            timing=timing,
            slots=slots,
            points=points * bool(diagnostics),
            sky_points=sky_points,
            **options,
        )
        steering = BeamSteering(
            array, codebook, slots=self._finder.output_ports[0].shape[0], memory=memory
        )
        has_all = bool(diagnostics or array.sky)  # a port's number does not depend on the others
        correlator = Correlation(array, codebook, frame, gains, has_all, timing, combines=True)
        #: Counts of blocks and invalid samples so far.
        self.tally = correlator.tally

        results: list[tuple[Any, int]] = [(correlator, 0), (self._finder, 0), (correlator, 2)]
        results += [(correlator, 4), (self._finder, 3)] * has_all
        results += [(self._finder, 4)] * bool(array.sky) + [(self._finder, 6)] * bool(sky_points)
        outputs = [block.output_ports[port] for block, port in results]
        Hier.__init__(self, "ISSAC Receiver", [complexes(codebook.chains)], outputs)
        self.chain(self, self._finder)
        self.chain(self, correlator)
        for port, measure in enumerate((0, 1, 2, 4, 5) if array.sky else (0, 1, 2)):
            self.chain((self._finder, measure), (steering, port))
        for port in (1, 3):
            self.discard(correlator, port)
        for port, result in enumerate(results):
            self.offer(result, port)
        self.send_commands_from(steering, correlator)

    def set_method(self, method: str) -> None:
        """Change the method, from the next sweep."""
        self._finder.set_method(method)

    def set_paths(self, paths: int | str) -> None:
        """Change the number of paths, from the next sweep."""
        self._finder.set_paths(paths)
