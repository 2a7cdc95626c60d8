"""The result of fitting paths to covariances, as the kernels return it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ... import _kernels

#: A fit's status, from best to worst, as `FitStatus` in the kernels.
#: GOOD: the model explains the covariances.
#: CLOSE_PATHS: it does, but some paths are so close that errors of a sweep could have made them.
#: IMPAIRED: the channels' noise or gains should be fitted too.
#: POOR: as IMPAIRED, and the angles cannot be trusted as they are.
GOOD, CLOSE_PATHS, IMPAIRED, POOR = range(4)


@dataclass
class PathFits:
    """The paths of several frames, strongest first. NaN fills the slots of missing paths.

    angles_deg, std_deg: (frames, slots), with their standard deviations.
    snr_db: (frames, slots), each path's power over the noise's, per element.
    ranges, range_std: (frames, slots), in wavelengths from the centroid; NaN for a plane wave.
    fit: (frames,), the correlation of the measured and modelled covariances; NaN with no path.
    dispersion: (frames,), the residual's power over what noise alone would leave; at least 1.
    status: (frames,), from GOOD to POOR.
    is_squinted: (frames,), whether a path needed a bandwidth although the squint was not given.
    elevations_deg, elevation_std_deg: (frames, slots); None unless the array searches elevations.
    """

    angles_deg: np.ndarray
    snr_db: np.ndarray
    std_deg: np.ndarray
    ranges: np.ndarray
    range_std: np.ndarray
    fit: np.ndarray
    dispersion: np.ndarray
    status: np.ndarray
    is_squinted: np.ndarray
    elevations_deg: np.ndarray | None = None
    elevation_std_deg: np.ndarray | None = None

    @classmethod
    def blank(cls, frames: int, slots: int, has_elevations: bool) -> PathFits:
        """Frames with no paths."""
        names = ["angles_deg", "snr_db", "std_deg", "ranges", "range_std"]
        names += ["elevations_deg", "elevation_std_deg"] * has_elevations
        return cls(
            **{name: np.full((frames, slots), np.nan) for name in names},
            fit=np.full(frames, np.nan),
            dispersion=np.ones(frames),
            status=np.full(frames, GOOD),
            is_squinted=np.zeros(frames, bool),
        )

    def __len__(self) -> int:
        return len(self.fit)

    def __getitem__(self, frames: int | list[int] | np.ndarray) -> PathFits:
        """Some frames. A single index gives a view, which keeps the axis of the frames."""
        index = slice(frames, frames + 1) if isinstance(frames, int | np.integer) else frames
        return PathFits(**{name: values[index] for name, values in self._arrays().items()})

    def __setitem__(self, frames: int | list[int] | np.ndarray, other: PathFits) -> None:
        """Replace some frames. `other` may have fewer slots."""
        index = slice(frames, frames + 1) if isinstance(frames, int | np.integer) else frames
        for name, values in other._arrays().items():
            own = getattr(self, name)
            if values.ndim == 1:
                own[index] = values
            else:
                own[index, : values.shape[1]] = values
                own[index, values.shape[1] :] = np.nan

    @property
    def slots(self) -> int:
        """How many paths a frame has room for."""
        return int(self.angles_deg.shape[1])

    @property
    def counts(self) -> np.ndarray:
        """(frames,): how many paths each has."""
        return np.asarray(np.isfinite(self.angles_deg).sum(axis=1))

    @property
    def deviations(self) -> list[np.ndarray]:
        """The arrays of the angles' standard deviations, for scaling in place."""
        return [values for values in (self.std_deg, self.elevation_std_deg) if values is not None]

    def strongest(self, slots: int) -> PathFits:
        """A view of each frame's first paths."""
        if slots >= self.slots:
            return self
        arrays = self._arrays().items()
        return PathFits(**{name: a if a.ndim == 1 else a[:, :slots] for name, a in arrays})

    def _arrays(self) -> dict[str, np.ndarray]:
        return {name: values for name, values in vars(self).items() if values is not None}


def report(
    fitter: _kernels.FrameFitter, found: _kernels.ModelFit, slots: int, converge: bool = False
) -> PathFits:
    """One frame's model as angles, SNRs and deviations. `converge` first finishes its fit."""
    return PathFits(**fitter.report(found, slots, converge))
