"""Keeping finished trials in a file, so that an interrupted run can resume."""

import hashlib
import sys
import sysconfig
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from .. import __version__
from ..recordings import atomic_output
from .trials import Outcome

_FORMAT = 1
_SECONDS_BETWEEN_SAVES = 2.0  # what a killed run loses, unless saving is slow
_SHARE_SPENT_SAVING = 0.02


class Checkpoint:
    """The outcomes so far, one for each kind of trial. It saves them now and then, and on leaving.

    A file is used only if its fingerprint matches. That covers the trials' settings and functions,
    the first seed, the text of every module that is not installed, and the first trial's outcome.

    path: None keeps nothing.
    packed: the kinds of trial, as bytes.
    first: the outcomes for the first of the `seeds`.
    """

    def __init__(
        self, path: Path | None, packed: bytes, first: list[Outcome], seeds: range, label: str
    ) -> None:
        self._path, self._chunks, self.trials = path, [first], 1
        self._due = time.monotonic() + _SECONDS_BETWEEN_SAVES
        if path:
            self._fingerprint = _fingerprint(packed, first, seeds.start)
            if path.exists():
                print(f"{label}: {self._resume(path, len(seeds))}", file=sys.stderr)
        self._saved = self.trials

    def __enter__(self) -> "Checkpoint":
        return self

    def __exit__(self, *exception: object) -> None:
        self._save()

    def add(self, outcomes: list[Outcome]) -> None:
        """Take the next seeds' outcomes."""
        self._chunks.append(outcomes)
        self.trials += _length(outcomes)
        if time.monotonic() >= self._due:
            self._save()

    def outcomes(self) -> list[Outcome]:
        self._chunks = [
            [joined(parts, np.concatenate) for parts in zip(*self._chunks, strict=True)]
        ]
        return self._chunks[0]

    def _save(self) -> None:
        began = time.monotonic()
        if self._path and self.trials > self._saved:
            arrays = {
                f"{kind} {name}": values
                for kind, outcome in enumerate(self.outcomes())
                for name, values in outcome.items()
            }
            with atomic_output(self._path, overwrite=True) as file:
                np.savez(file, fingerprint=self._fingerprint, **arrays)
            self._saved = self.trials
        spent = time.monotonic() - began
        self._due = began + max(_SECONDS_BETWEEN_SAVES, spent / _SHARE_SPENT_SAVING)

    def _resume(self, path: Path, most: int) -> str:
        """Load at most so many trials, and return what to tell the user."""
        try:
            with np.load(path, allow_pickle=False) as saved:
                if str(saved["fingerprint"]) != self._fingerprint:
                    return f"starting again, since {path} is of other settings or other code"
                outcomes = [
                    {name: saved[f"{kind} {name}"][:most] for name in first}
                    for kind, first in enumerate(self._chunks[0])
                ]
        except Exception:  # NumPy and zipfile raise many types for a damaged file
            return f"starting again, since {path} cannot be read"
        self._chunks, self.trials = [outcomes], _length(outcomes)
        return f"resuming after {self.trials:,} trials"


def joined(parts: Sequence[Outcome], join: Callable[[list[np.ndarray]], np.ndarray]) -> Outcome:
    """One outcome from several, with `np.stack` or `np.concatenate`."""
    return {name: join([part[name] for part in parts]) for name in parts[0]}


def _length(outcomes: list[Outcome]) -> int:
    return len(next(iter(outcomes[0].values())))


def _fingerprint(packed: bytes, first: list[Outcome], seed: int) -> str:
    digest = hashlib.sha256(f"{_FORMAT} {__version__} {seed}".encode() + packed)
    for outcome in first:
        for values in outcome.values():
            digest.update(values.tobytes())
    for path in _users_modules():
        with suppress(OSError):
            digest.update(Path(path).read_bytes())
    return digest.hexdigest()


def _users_modules() -> list[str]:
    """The files of the loaded modules, apart from Python's, installed ones and our own."""
    skipped = sysconfig.get_path("stdlib"), str(Path(__file__).parents[1])
    files = [getattr(each, "__dict__", {}).get("__file__") for each in list(sys.modules.values())]
    return sorted(
        file
        for file in set(files)
        if isinstance(file, str) and not (file.startswith(skipped) or "-packages" in file)
    )
