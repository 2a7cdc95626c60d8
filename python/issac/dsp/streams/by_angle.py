"""Branches from the paths' angles: a beam for each, with nulls on the others."""

from dataclasses import dataclass

import numpy as np

from ..angles.estimator import Estimator
from ..angles.paths import POOR_FIT
from ..frontend.covariance import frame_moments
from ..frontend.noise import noise_edge
from ..model.array import Array
from ..model.codebook import Codebook, whiteners
from ..symbols.window import scatter
from .ambiguity import Ambiguity, Peak, busiest, redundancy
from .branch import Branch, read_all
from .leaks import cancel_leaks
from .roster import Group, Roster
from .segments import Segment

_DISTINCT = 0.1  # the share of a path that stronger ones must leave unexplained
_CAUGHT = 0.1  # the share of a path that the beams must catch
_FIRST_SURVEY, _LATER_SURVEYS = 2**15, 2**13  # samples
_LONGEST_PAUSE = 64  # segments between surveys


@dataclass(frozen=True)
class _View:
    """The `whitener` gives the chains white noise in so many `dimensions`, and they then have this
    `response` to the elements."""

    whitener: np.ndarray
    response: np.ndarray
    dimensions: int


class AngleGuide:
    """Keeps a roster's branches on the paths that the beams were made for, or on those that an
    `Estimator` finds in a digital array's samples."""

    def __init__(self, array: Array, codebook: Codebook, roster: Roster, dc: str) -> None:
        self.use_array(array)
        self._codebook, self._roster, self._dc = codebook, roster, dc
        #: The noise's power on an element; 0 until a dimension with no path has shown it.
        self.floor, self._sees_floor = 0.0, False
        #: Whether a digital array's samples have contradicted its geometry.
        self.is_misled = False
        self._pause = self._until_survey = 0

    def use_array(self, array: Array) -> None:
        self._array = array
        self._estimator: Estimator | None = None

    def overhear(self, sweep: np.ndarray) -> None:
        """Where every chain carries a path, only a sweep's quiet states show the noise."""
        book = self._codebook
        if self._sees_floor or len(sweep) < 4 * book.cycle * book.chains / book.dwell:
            return
        (covariances,), (counts,), *_ = frame_moments(sweep, book, len(sweep))
        powers = np.linalg.eigvalsh(book.whiteners @ covariances @ book.whiteners)
        quiet = np.sort(powers[counts > book.chains], axis=None)
        # Noise alone spreads them, so all count that it could have spread this far.
        spread = noise_edge(book.chains, counts.max()) ** 2
        self.floor = (
            float(quiet[quiet <= spread * quiet[len(quiet) // 8]].mean()) if quiet.size else 0
        )

    def update(self, segment: Segment) -> None:
        seen, beams = segment.seen, segment.beams
        step = max(1, min(seen.size // (2**15 if beams else 2**20), len(seen) // 4096))
        some = seen[::step]
        covariance = scatter(seen, step) / len(some)
        if beams is None:
            view, angles, elevations = self._estimated(some, segment.clock)
        else:
            whitener = whiteners(beams.weights, 1e-4)
            response = whitener @ beams.weights.conj().T
            view = _View(whitener, response, round(np.linalg.norm(response) ** 2))
            angles, elevations = beams.angles_deg, beams.elevations_deg
        fresh, powers = self._separated(view, covariance, angles, elevations, len(some))
        branches = self._roster.recognised(fresh)
        heard = [(b, p) for b, p in zip(branches, powers, strict=True) if p > 0]
        if any(self._roster.stream_of(branch) is None for branch, _ in heard):
            self._pause = self._until_survey = 0
        # A short segment, such as a sweep's, would tell less than is known.
        self._until_survey -= 1
        if heard and (not self._pause or (self._until_survey <= 0 and len(seen) >= 4096)):
            strongest = [branches[index] for index in np.argsort(powers)[::-1]]
            self._roster.regroup(self._survey(strongest, len(heard), segment), segment.clock)
            self._pause = self._until_survey = min(2 * self._pause + 1, _LONGEST_PAUSE)
        owners = [self._roster.stream_of(branch) for branch, _ in heard]
        cancel_leaks(heard, owners, seen, step)

    def _estimated(self, samples: np.ndarray, clock: int) -> tuple[_View, np.ndarray, np.ndarray]:
        """With the directions of those who are silent for now, after the others."""
        self._estimator = self._estimator or Estimator(self._array, dc=self._dc)
        paths = self._estimator(samples)
        found, self.is_misled = np.isfinite(paths.angles_deg[0]), paths.status[0] == POOR_FIT
        heights = np.zeros(len(found)) if paths.elevations_deg is None else paths.elevations_deg[0]
        directions = list(zip(paths.angles_deg[0, found], heights[found], strict=True))
        for stream in self._roster.streams:
            if clock - stream.heard < self._roster.patience:
                directions += [
                    (b.angle_deg, np.nan_to_num(b.elevation_deg)) for b in stream.present
                ]
        angles, elevations = np.reshape(directions, (-1, 2)).T
        scales, gains = paths.channels.get(0, np.ones((2, samples.shape[1])))
        view = _View(np.diag(scales), np.diag(gains), np.count_nonzero(scales))
        return view, angles, elevations if self._array.sky else np.empty(0)

    def _separated(
        self,
        view: _View,
        covariance: np.ndarray,
        angles: np.ndarray,
        elevations: np.ndarray,
        samples: int,
    ) -> tuple[list[Branch], list[float]]:
        """A branch for each path that can be told from those before it, and its power if heard."""
        steering = self._array.steering(angles, elevations)
        steering = steering * np.sqrt(len(steering)) / (np.linalg.norm(steering, axis=0) + 1e-30)
        whitener, dimensions, through = view.whitener, view.dimensions, view.response @ steering
        white = whitener @ covariance @ whitener
        kept = _distinct(through, len(steering))
        through = through[:, kept]
        weights = _separating(through)
        floors = [s.floor for s in self._roster.streams if s.floor and len(s.present) > 1]
        self._sees_floor = dimensions > len(kept) or bool(floors)
        if dimensions > len(kept):
            # Paths that have no beam of their own are in what is left, so its weakest part counts.
            rest = np.eye(len(white)) - through @ weights
            left = np.linalg.eigvalsh(rest @ white @ rest)[len(kept) - dimensions :]
            self.floor = max(float(left[(len(left) - 1) // 2]), 0)
        elif floors:
            self.floor = min(floors)
        noises = (np.abs(weights) ** 2).sum(axis=1)
        powers = (weights @ white * weights.conj()).real.sum(axis=1) - self.floor * noises
        is_heard = powers > self.floor * noises * 10 / np.sqrt(samples)
        if is_heard.any() and not is_heard.all():  # a null on nothing would only add noise
            weights[is_heard] = _separating(through[:, is_heard])
            noises = (np.abs(weights) ** 2).sum(axis=1)
        beams = (weights @ whitener).conj()
        heights = elevations[kept] if len(elevations) else np.full(len(kept), np.nan)
        branches = [
            Branch(
                beams[[row]],
                steering[:, path],
                noises[row],
                angle_deg=angles[path],
                elevation_deg=heights[row],
            )
            for row, path in enumerate(kept)
        ]
        return branches, np.where(is_heard, powers, 0).tolist()

    def _survey(self, branches: list[Branch], heard: int, segment: Segment) -> list[Group]:
        """Paths belong to one transmitter if they correlate at some delay and Doppler shift.

        They come strongest first. Those after the ones that are `heard` can only join another.
        """
        raw = [Branch(branch.beams, branch.signature, branch.noise) for branch in branches]
        rays = read_all(raw, segment, len(segment.seen))
        rays = rays[:, busiest(rays, _LATER_SURVEYS if self._pause > 3 else _FIRST_SURVEY)]
        rays = rays - rays.mean(axis=1, keepdims=True)  # a radio's own DC is on all of them
        powers = np.mean(rays.real**2 + rays.imag**2, axis=1) + 1e-30
        rays /= np.sqrt(powers)[:, None]
        levels = powers / [branch.noise for branch in branches]
        clarity = np.clip(1 - (self.floor or levels.min()) / levels, 0, 1)
        chance = 30 * redundancy(rays) / rays.shape[1]
        left, groups = list(range(len(branches))), []
        while left and left[0] < heard:
            leader, *left = left
            group = [(branches[leader], Peak(0, 0))]
            ambiguity = Ambiguity(rays[left], rays[[leader]]) if left else None
            for row, other in enumerate(list(left)):
                assert ambiguity
                heights = np.abs(ambiguity.values[row, 0]) ** 2
                at = ambiguity.highest(heights)
                stream = self._roster.stream_of(branches[leader])
                least = 0.3 * clarity[leader] * clarity[other]
                if not self.floor:  # the clarity is then too low, and a leak would pass
                    is_leak = (
                        at == (0, heights.shape[1] // 2) and powers[leader] > 4 * powers[other]
                    )
                    least = max(least, 0.3 if is_leak else 0.02 * clarity[leader])
                if stream and branches[other] in stream.branches:  # one may have been blocked
                    least /= 6
                if heights[at] > max(least, chance):
                    peak = ambiguity.refined(at, np.eye(len(ambiguity.values))[row])
                    group.append((branches[other], peak))
                    group[0] = (branches[leader], Peak(0, 0, peak.reach))
                    left.remove(other)
            groups.append(group)
        return groups


def _separating(through: np.ndarray) -> np.ndarray:
    """The pseudo-inverse of distinct (dimensions, paths), at a fraction of `pinv`'s cost."""
    return np.linalg.solve(through.conj().T @ through, through.conj().T)


def _distinct(through: np.ndarray, elements: int) -> list[int]:
    """Of (dimensions, paths), those that the beams catch, and that differ from the ones before."""
    left, kept = through.copy(), []
    sizes = (np.abs(through) ** 2).sum(axis=0)
    caught = np.flatnonzero(sizes > _CAUGHT * min(elements, sizes.max(initial=0)))
    # A beam's own path goes before a stronger one in its side lobe.
    for path in sorted(caught.tolist(), key=lambda path: sizes[path] < sizes.max() / 2):
        size = np.vdot(left[:, path], left[:, path]).real
        if size > _DISTINCT * sizes[path]:
            left -= np.outer(left[:, path], left[:, path].conj() @ left / size)
            kept.append(path)
    return kept
