"""One transmitter's branches, with nothing known of its signal or of the channels' geometry."""

import numpy as np

from ... import _kernels
from ..model.pulse import band_limited
from ..symbols.window import scatter
from .ambiguity import Ambiguity, Peak, busiest, redundancy
from .branch import MAX_LAG, Branch
from .eigenfilter import eigenfilter
from .roster import Group, Roster
from .segments import Segment
from .subspace import Subspace, whitening

_SURVEYED = 2**15  # samples
_MOST_PATHS = 6
_LONGEST_PAUSE = 64  # segments between surveys
_LISTEN_EVERY = 16  # segments, for channels that correlate only at a delay
_FAINTEST = 0.004  # the squared correlation of two paths


class BlindGuide:
    """Keeps the roster's first column on whatever all the channels have in common."""

    def __init__(self, roster: Roster) -> None:
        self._roster = roster
        self._surveyed: Subspace | None = None
        self._pause = self._until_survey = 0
        self._is_out_of_step = False
        #: Only it can tell a signal from noise: all power counts as signal, or none.
        self.floor = np.inf

    def update(self, segment: Segment) -> None:
        subspace, roster = Subspace(segment.seen), self._roster
        is_heard, stream = subspace.has_signal, roster.columns[0]
        paths = len(stream.present) if stream else 0
        self._until_survey -= 1
        is_new = is_heard and not (stream and self._surveyed and subspace.is_like(self._surveyed))
        # Only delays change without showing in the covariance.
        is_due = self._until_survey < 0 and (paths > 1 or not is_heard)
        is_due |= self._is_out_of_step and not is_heard
        if (is_new or is_due) and (len(segment.seen) >= 4096 or not stream):
            group, snr = _survey(subspace, segment.seen) if subspace.covariance.any() else ([], 0)
            self._is_out_of_step = not is_heard and (len(group) > 1 or snr > 1)
            self._pause = 0 if is_new else min(2 * self._pause + 1, _LONGEST_PAUSE)
            self._until_survey = self._pause if is_heard else _LISTEN_EVERY
            if is_new or self._is_out_of_step or (is_heard and len(group) == paths):
                self._surveyed, stream = (
                    subspace,
                    roster.adopt(group, roster.streams, segment.clock),
                )
                stream.snr = snr if len(group) == 1 else stream.snr
                roster.seat(stream, 0)
        self.floor = 0.0 if is_heard or self._is_out_of_step else np.inf


def _survey(subspace: Subspace, samples: np.ndarray) -> tuple[Group, float]:
    """The branches, and the SNR if there is only one."""
    signals, reduction = subspace.reduced(samples)
    signals = signals[:, busiest(signals, _SURVEYED)]
    covariance = scatter(signals.T) / signals.shape[1]
    powers, directions = np.linalg.eigh(covariance)
    peaks, beams, whitener = [Peak(0, 0)], directions[:, -1:].T, whitening(signals)[-_MOST_PATHS:]
    if len(signals) > 1 and (found := _echoes(whitener @ signals)):
        peaks, beams = found[0], found[1] @ whitener.conj()
    beams = beams / np.linalg.norm(beams, axis=1, keepdims=True)
    aligned = _aligned(beams.conj() @ signals, peaks)
    common = np.linalg.eigh(aligned @ aligned.conj().T / aligned.shape[1])
    order = np.argsort(-np.abs(common[1][:, -1]))
    spread = np.ptp([peak.delay for peak in peaks])
    if filtered := eigenfilter(signals, beams[order[0]], spread, common[0][-1]):
        beams[order[0]] = filtered.beam

    group, widen = [], np.linalg.pinv(reduction)
    for path in order[: 1 if filtered else None].tolist():
        # What the beam's output has in common with the channels, less its own noise.
        noise = min(powers[0], common[0][0]) * (len(peaks) > 1)
        signature = widen @ (covariance @ beams[path] - noise * beams[path])
        signature *= np.sqrt(len(signature)) / (np.linalg.norm(signature) + 1e-30)
        scale = 1 / (np.vdot(beams[path], reduction @ signature) + 1e-30)
        branch = Branch(
            (beams[[path]] * np.conj(scale)) @ reduction.conj(), signature, abs(scale) ** 2
        )
        if filtered:
            branch.beams, branch.taps = reduction.conj() * np.conj(scale), filtered.taps
        group.append((branch, peaks[path]))
    return group, filtered.snr if filtered else subspace.snr * subspace.has_signal


def _echoes(white: np.ndarray) -> tuple[list[Peak], np.ndarray] | None:
    """The paths in (dimensions, time) of unit covariance, and (paths, dimensions) beams for them,
    if at least two differ in delay or Doppler shift."""
    chance = (20 + 4 * len(white) ** 2) * redundancy(white[-1:]) / white.shape[1]
    pairs = Ambiguity(white, white)
    # Two paths give a product of two different directions. A signal's own memory gives a normal
    # matrix, which this takes away.
    values = pairs.values
    heights = (values.real**2 + values.imag**2).sum(axis=(0, 1))
    heights -= np.abs(np.einsum("pqdl,qpdl->dl", values, values))
    at = pairs.highest(heights)
    if heights[at] < max(chance, _FAINTEST):
        return None
    first = np.linalg.svd(values[..., at[0], at[1]])[2][0].conj()
    against = Ambiguity(white, (first.conj() @ white)[None])
    values = against.values[:, 0]
    memory = np.abs(np.tensordot(first.conj(), values[:, 0], 1))
    peaks, direction = [Peak(0, 0)], first
    while len(peaks) < len(white):
        values = values - direction[:, None, None] * np.tensordot(direction.conj(), values, 1)
        heights = (values.real**2 + values.imag**2).sum(axis=0)
        at = against.highest(heights)
        if heights[at] < max(chance, _FAINTEST):
            break
        direction = values[:, at[0], at[1]] / np.sqrt(heights[at])
        peak = against.refined(at, direction)
        if not all(_are_apart(peak, other, memory, white.shape[1]) for other in peaks):
            break
        peaks.append(peak)
    if len(peaks) == 1:
        return None
    for _ in range(2):
        beams = _most_alike(white, peaks)
        rays = (beams.conj() @ white).astype(np.complex64)
        against = Ambiguity(rays[1:], rays[:1])
        tops = [against.highest(np.abs(row[0])) for row in against.values]
        peaks[1:] = [
            against.refined(at, row) for at, row in zip(tops, np.eye(len(tops)), strict=True)
        ]
    peaks[0] = Peak(0, 0, peaks[1].reach)
    return peaks, _most_alike(white, peaks)


def _are_apart(one: Peak, other: Peak, memory: np.ndarray, samples: int) -> bool:
    """Whether the signal is another at the two, so that its paths there can be told apart."""
    lag = min(abs(one.delay - other.delay), MAX_LAG)
    alike = np.interp(MAX_LAG + lag, np.arange(len(memory)), memory)
    return bool(alike < 0.45 or abs(one.doppler - other.doppler) * samples > 0.7)


def _most_alike(white: np.ndarray, peaks: list[Peak]) -> np.ndarray:
    """The (paths, dimensions) beams whose outputs agree best once they are aligned."""
    stacked = np.vstack([_aligned(white, [peak] * len(white)) for peak in peaks])
    return np.linalg.eigh(stacked @ stacked.conj().T)[1][:, -1].reshape(len(peaks), -1)


def _aligned(signals: np.ndarray, peaks: list[Peak]) -> np.ndarray:
    """Each of (signals, time), without its peak's delay and Doppler shift."""
    out, one = np.empty(signals.shape, np.complex64), np.ones((1, 1), np.complex64)
    for signal, peak, row in zip(signals, peaks, out, strict=True):
        whole, reach = round(peak.delay), peak.reach
        taps = band_limited(reach).at(np.arange(-reach, reach + 1) + whole - peak.delay)
        _kernels.read_branch(signal[:, None], one, taps[None], whole - reach, 0, peak.doppler, row)
    return out
