"""The workload and the clock."""

import subprocess
import sys
import time
from collections.abc import Callable, Sequence

import numpy as np
from gnuradio.issac import Array
from gnuradio.issac.sim.randomness import gaussian

SNAPSHOTS = 1024
ANGLES = [-20.0, 25.0]
COMMAND = [sys.executable, "-m", "gnuradio.issac"]


def two_sources(elements: int, estimates: int = 1) -> np.ndarray:
    """(time, elements) samples of two independent sources at 10 dB."""
    rng, count = np.random.default_rng(0), estimates * SNAPSHOTS
    steering = Array(elements).steering(ANGLES).astype(np.complex64)
    return gaussian(rng, count, 2) @ steering.T + np.float32(0.1**0.5) * gaussian(
        rng, count, elements
    )


def check_angles(found: np.ndarray, who: str) -> None:
    """A fast wrong answer is no result."""
    if not np.abs(np.sort(np.reshape(found, (-1, 2))) - ANGLES).max() < 1:
        raise RuntimeError(f"{who} did not find the two sources")


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def race(*rivals: Callable[[], object], rounds: int = 5) -> list[float]:
    """Each rival's median seconds a call. They take turns, to share the machine's moods."""
    repeats = [max(1, int(0.05 / min(seconds(work), seconds(work)))) for work in rivals]
    times = [
        [
            seconds(lambda w=work, n=count: [w() for _ in range(n)]) / count
            for work, count in zip(rivals, repeats, strict=True)
        ]
        for _ in range(rounds)
    ]
    return np.median(times, axis=0).tolist()


def peak_megabytes(command: Sequence[str]) -> tuple[float, str]:
    """A command's peak resident memory, and the last line that it printed."""
    # From a small parent, since a child starts with its parent's peak.
    wrapper = (
        "import resource, subprocess, sys;"
        "out = subprocess.run(sys.argv[1:], check=True, stdout=subprocess.PIPE).stdout;"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, "
        "out.splitlines()[-1].decode())"
    )
    result = subprocess.run(
        [sys.executable, "-c", wrapper, *command], check=True, capture_output=True, text=True
    )
    kilobytes, line = result.stdout.split(maxsplit=1)
    return int(kilobytes) / 1024, line.strip()
