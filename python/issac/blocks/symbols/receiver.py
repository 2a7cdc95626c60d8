"""ISSAC Receiver."""

from typing import Any

from gnuradio import blocks

from ...dsp.angles.tracking import DEFAULT_MEMORY
from ...dsp.beams.design import BeamDesign
from ...dsp.equalise.weights import Combiner
from ...dsp.model.array import Array
from ...dsp.model.codebook import Codebook
from ...dsp.model.frame import Frame
from ...dsp.model.identifiability import chains_of
from ...errors import IssacError
from ..angles.angle_finder import AngleFinder
from ..runtime.base import complexes, floats
from ..runtime.hier import Hier
from .beam_steering import BeamSteering
from .pilot_correlator import Correlation


class Receiver(Hier):
    """The whole receiver: it finds the angles, steers, estimates the gains and combines.

    Input: vectors of chains. Message output `command`: to the front end.
    Outputs, all optional: 0 data symbols; 1 each sweep's angles, one slot a chain; 2 each block's
    SNR in dB. With `diagnostics`: 3 each block's ĥ; 4 each sweep's spectrum, of `points` values.
    For an array that searches elevations: 5 each sweep's elevations; with `sky_points`, 6 its sky
    map, as from `AoaEstimator`.

    array: None for one channel, or for channels of no known geometry. There are then no angles.
    codebook: None for a digital array, or for one channel if there is no array.
    frame: with no sweep, nothing is steered, and each frame's angles come from its blocks.
    gains, combiner: as for `PilotCorrelator`. memory: as for `BeamSteering`.
    search: likewise. Data flows through the sweeps if the frame has `acquire`, since only then
        does the transmitter send blocks in them.
    learn: also learn the beams from the sweeps' samples, and use those where they capture more
        than steered ones, as on clustered channels. By default it does so with `search`.
    beams: a choice of your own, as for `BeamSteering`.
    options: those of `Estimator`, such as `method` and `paths`.
    """

    def __init__(
        self,
        array: Array | None,
        codebook: Codebook | None,
        frame: Frame,
        *,
        gains: str = "semi-blind",
        memory: int = DEFAULT_MEMORY,
        diagnostics: bool = False,
        points: int = 721,
        timing: str = "auto",
        sky_points: int = 0,
        search: bool | int = False,
        combiner: str | Combiner = "mmse",
        learn: bool | None = None,
        beams: str | BeamDesign = "auto",
        **options: Any,
    ) -> None:
        if array is None and (diagnostics or sky_points):
            raise IssacError("a spectrum needs the geometry: give the array, or no diagnostics")
        if search and frame.held:
            raise IssacError(
                "a transmitter that holds its symbols sends no data during a search: use changing "
                "symbols (covariance reconstruction)"
            )
        codebook = chains_of(array, codebook)
        if (learn or beams != "auto") and (codebook.is_digital or not frame.sweep):
            raise IssacError(
                "only analog beams can be learnt or chosen: give an analog codebook, and a frame "
                "with a sweep"
            )
        if learn and timing == "count":
            raise IssacError("beams are learnt from a front end's tagged sweeps: use timing='auto'")
        if learn is None:
            learn = bool(search) and not codebook.is_digital and timing != "count"
        has_sky = bool(array and array.sky)
        has_all = bool(diagnostics or has_sky)  # a port's number does not depend on the others
        dc = options.get("dc", "auto")
        correlator = Correlation(array, codebook, frame, gains, has_all, timing, combiner, dc, True)
        #: Counts of blocks and invalid samples so far.
        self.tally = correlator.tally
        self._finder = array and AngleFinder(
            array,
            codebook,
            frame if frame.sweep else Frame(frame.length, blocks=0),
            timing=timing,
            slots=None if codebook.is_digital else codebook.chains,
            points=points * bool(diagnostics),
            sky_points=sky_points,
            **options,
        )
        finder: Any = self._finder or blocks.vector_source_f([])

        results: list[tuple[Any, int]] = [(correlator, 0), (finder, 0), (correlator, 1)]
        results += [(correlator, 2), (finder, 3)] * has_all
        results += [(finder, 4)] * has_sky + [(finder, 6)] * bool(sky_points)
        outputs = [getattr(block, "output_ports", [floats()])[port] for block, port in results]
        Hier.__init__(self, "ISSAC Receiver", [complexes(codebook.chains)], outputs)
        self.chain(self, correlator)
        for port, result in enumerate(results):
            self.offer(result, port)
        if array:
            self.chain(self, finder)
        senders: list[Any] = [correlator]
        if array and frame.sweep:
            slots = outputs[1].shape[0]
            steering = BeamSteering(
                array,
                codebook,
                slots=slots,
                memory=memory,
                search=search,
                frame=frame if learn else None,
                beams=beams,
            )
            steering.follow(finder, self)
            senders.append(steering)
        self.send_commands_from(*senders)

    def set_method(self, method: str) -> None:
        """Change the method, from the next sweep."""
        if self._finder:
            self._finder.set_method(method)

    def set_paths(self, paths: int | str) -> None:
        """Change the number of paths, from the next sweep."""
        if self._finder:
            self._finder.set_paths(paths)
