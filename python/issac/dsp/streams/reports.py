"""What the combiner says of each stream."""

from dataclasses import dataclass, replace

import numpy as np

from ..channel.transmitter import Transmitter
from ..timing.events import Beams
from .directions import Directions

SILENT = "silent"  # the weights are held
SWEEPING = "sweeping"  # no beam is on the transmitter

_WEAKEST = 10 ** (-25 / 10)  # a weaker path with no angle may stand for a cable's skew


@dataclass(frozen=True)
class PathReport:
    """One transmitter's paths from `sample` on, strongest first.

    delays, in samples, and dopplers, in cycles a sample, are against its stream.
    powers_db: against the strongest. snr_db: of the stream.
    csi_error_db: the expected NMSE of a channel estimate that was made here.
    """

    sample: int
    transmitter: int
    status: str
    snr_db: float = np.nan
    angles_deg: tuple[float, ...] = ()
    delays: tuple[float, ...] = ()
    dopplers: tuple[float, ...] = ()
    powers_db: tuple[float, ...] = ()
    elevations_deg: tuple[float, ...] = ()
    csi_error_db: float = np.nan


def report_on(
    transmitter: Transmitter, head: PathReport, directions: Directions, beams: Beams | None
) -> PathReport:
    """The `head` of a report, with a heard transmitter's SNR and paths.

    Where some paths have an angle, only those are listed. Otherwise the angles are NaN.
    """
    line, quality = transmitter.stream_line, transmitter.quality
    assert quality
    powers = line.powers[: line.paths]
    paths = np.argsort(-powers)
    angles = np.full(len(paths), -1)
    if directions.is_trusted:
        angles = directions.of(line.gains[len(line.gains) // 2, paths], beams)
    is_listed = angles >= 0 if (angles >= 0).any() else powers[paths] > _WEAKEST * powers.max()
    paths, angles = paths[is_listed], angles[is_listed]
    has_elevations = len(directions.elevations_deg) and (angles >= 0).all()
    return replace(
        head,
        snr_db=float(10 * np.log10(quality.snr)),
        angles_deg=tuple(np.append(directions.angles_deg, np.nan)[angles].tolist()),
        delays=tuple(line.delays[paths].tolist()),
        dopplers=tuple(line.dopplers[paths].tolist()),
        powers_db=tuple((10 * np.log10(powers[paths] / powers[paths[0]])).tolist()),
        elevations_deg=tuple(directions.elevations_deg[angles].tolist()) if has_elevations else (),
    )
