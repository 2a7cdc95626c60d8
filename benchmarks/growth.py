"""How time and memory grow with the array, the file and the run."""

import json
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

from gnuradio import gr, issac

from .calls import default_sweeps
from .common import COMMAND, peak_megabytes, race, two_sources
from .figures import note
from .receiver import FRAME, RADIO_RATE, Radio, real_receiver

_SWEEPS = 20


def _one_size(elements: int) -> None:
    array, sweeps = issac.Array(elements), default_sweeps(elements, 5)
    staggered, dft = issac.Codebook.staggered(elements, 4), issac.Codebook.dft(elements, 4)
    jobs = [
        (issac.Estimator(array, staggered, paths=4), sweeps),
        (issac.Estimator(array, dft, method="music", paths=4), default_sweeps(elements, 5, dft)),
        (issac.Estimator(array, method="music", paths=2), [two_sources(elements)]),
    ]
    # The median frame, since a second look at one of so few would swamp their mean.
    times = (race(*(partial(find, frame) for frame in frames), rounds=3) for find, frames in jobs)
    print(*(1e3 * median(each) for each in times))


def with_elements() -> None:
    for elements in (16, 64, 256, 1024):
        script = f"from benchmarks.growth import _one_size; _one_size({elements})"
        megabytes, times = peak_megabytes([sys.executable, "-c", script])
        whole, _ = peak_megabytes(
            [*COMMAND, "simulate", f"--elements={elements}", "--frames=2", "--json"]
        )
        note(
            f"{elements} elements: ml on a sweep {{}} ms, MUSIC on a sweep {{}} ms, MUSIC on the "
            "elements {} ms; {} MB, and {} MB for issac simulate",
            *map(float, times.split()),
            megabytes,
            whole,
        )


def _fits(elements: int, paths: int | str) -> Callable[[], object]:
    codebook, sweeps = issac.Codebook.staggered(elements, 4), default_sweeps(elements, _SWEEPS)
    estimator = issac.Estimator(issac.Array(elements), codebook, paths=paths)
    return lambda: [estimator(sweep).status for sweep in sweeps]


def of_a_fit() -> None:
    for paths in (4, "auto"):
        small, large = race(_fits(64, paths), _fits(1024, paths), rounds=3)
        script = f"from benchmarks.growth import _fits; print(_fits(1024, {paths!r})())"
        megabytes, _ = peak_megabytes([sys.executable, "-c", script])
        note(
            f"ml on a sweep, paths={paths}: {{}} ms at 64 elements and {{}} ms at 1,024, which is "
            "{} times (target: 40), in {} MB (target: 250)",
            1e3 * small / _SWEEPS,
            1e3 * large / _SWEEPS,
            large / small,
            megabytes,
        )


def with_file_size() -> None:
    peaks, samples = [], two_sources(4, 1250)
    with tempfile.TemporaryDirectory() as folder, Path(folder, "x.cf32").open("wb") as file:
        for gigabytes in (0.4, 4):
            while file.tell() < gigabytes * 1e9:
                samples.tofile(file)
            flags = ["--channels=4", "--frame=100000", "--json"]
            megabytes, last = peak_megabytes([*COMMAND, "analyze", file.name, *flags])
            if json.loads(last)["sample"] < gigabytes * 1e9 / 32 - 100_000:
                raise RuntimeError("the command did not reach the file's end")
            peaks.append(megabytes)
    note("issac analyze, peak memory: {} MB on 400 MB, {} MB on 4 GB", *peaks)


def with_time(minutes: int = 10) -> None:
    top, radio = (
        gr.top_block(),
        Radio(FRAME, int((60 * minutes + 2) * RADIO_RATE / FRAME.length), paced=True),
    )
    receiver = real_receiver(top, radio)
    began, readings = time.monotonic(), []

    def read_each_minute() -> None:
        if time.monotonic() - began > 60 * (len(readings) + 1):
            status = dict(
                line.split(":") for line in Path("/proc/self/status").read_text().splitlines()
            )
            readings.append(int(status["VmRSS"].split()[0]) / 1024)

    issac.run(top, 120 * minutes, on_tick=read_each_minute)
    text = f"Resident MB after each minute, over {receiver.tally.blocks:,} blocks:"
    note(text + " {}" * len(readings), *readings)
