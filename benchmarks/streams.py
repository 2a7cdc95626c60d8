"""Samples to angles in a flowgraph against gr-doa, and from a file against NumPy."""

import json
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from gnuradio import blocks, gr, issac

from .common import COMMAND, SNAPSHOTS, check_angles, seconds, two_sources
from .figures import note, show

_POINTS = 1801


def _write(path: Path, samples: np.ndarray, copies: int) -> None:
    with path.open("wb") as file:
        for _ in range(copies):
            samples.tofile(file)


def _our_flowgraph(path: Path, elements: int) -> float:
    top, sink = gr.top_block(), blocks.vector_sink_f(2)
    frame = issac.Frame(SNAPSHOTS, blocks=0)
    finder = issac.AngleFinder(issac.Array(elements), None, frame, method="music", paths=2)
    top.connect(blocks.file_source(8 * elements, str(path)), finder, sink)
    elapsed = seconds(lambda: issac.run(top, 300))
    check_angles(sink.data(), "issac")
    return elapsed / (len(sink.data()) / 2)


def _gr_doa_flowgraph(paths: list[Path]) -> float:
    from gnuradio import doa

    top, sink, elements = gr.top_block(), blocks.vector_sink_f(2), len(paths)
    covariance = doa.autocorrelate(elements, SNAPSHOTS, 0, 0)
    peaks = doa.find_local_max(2, _POINTS, 0, 180)
    for port, path in enumerate(paths):
        top.connect(blocks.file_source(8, str(path)), (covariance, port))
    top.connect(
        covariance, doa.MUSIC_lin_array(0.5, 2, elements, _POINTS), peaks, blocks.null_sink(8)
    )
    top.connect((peaks, 1), sink)
    elapsed = seconds(lambda: issac.run(top, 300))
    check_angles(np.subtract(90, sink.data()), "gr-doa")  # it measures from the array's axis
    return elapsed / (len(sink.data()) / 2)


def against_gr_doa() -> None:
    try:
        from gnuradio import doa  # noqa: F401
    except ImportError:
        note("gr-doa cannot be imported: its rows are left out")
        return
    for elements, copies, their_copies, target in ((4, 256, 16, 20), (64, 24, 4, 8)):
        samples = two_sources(elements, 64)
        with tempfile.TemporaryDirectory() as folder:
            paths = [Path(folder, str(channel)) for channel in range(elements)]
            for channel, path in enumerate(paths):
                _write(path, samples[:, channel], their_copies)
            _write(Path(folder, "all"), samples, copies)
            ours, theirs = _our_flowgraph(Path(folder, "all"), elements), _gr_doa_flowgraph(paths)
        show(f"MUSIC in a flowgraph, {elements} elements", ours, "gr-doa", theirs, target)


def _plain_numpy(frames: np.ndarray) -> None:
    grid = np.linspace(-90, 90, _POINTS)
    steering = issac.Array(frames.shape[2]).steering(grid).astype(np.complex64)
    for frame in frames:
        noise_space = np.linalg.eigh(frame.T @ frame.conj())[1][:, :-2]
        nulls = (np.abs(noise_space.conj().T @ steering) ** 2).sum(axis=0)
        dips = np.flatnonzero((nulls[1:-1] < nulls[:-2]) & (nulls[1:-1] < nulls[2:])) + 1
        found = grid[dips[np.argsort(nulls[dips])[:2]]]
    check_angles(found, "NumPy")


def against_numpy() -> None:
    """The command's time includes starting Python and reading the file."""
    for elements, copies, target in ((4, 256, 1), (64, 16, 1.5)):
        samples = two_sources(elements, 256)
        frames = samples.reshape(-1, SNAPSHOTS, elements)
        with tempfile.TemporaryDirectory() as folder:
            raw, out = Path(folder, "x.cf32"), Path(folder, "out")
            _write(raw, samples, copies)
            flags = f"--channels {elements} --spacing 0.5 --frame {SNAPSHOTS} --method music --json"
            for paths in (2, "auto"):
                command = [*COMMAND, "analyze", str(raw), *flags.split(), f"--paths={paths}"]
                with out.open("w") as file:
                    run = partial(subprocess.run, stdout=file, stderr=subprocess.DEVNULL)
                    ours = seconds(partial(run, command, check=True)) / copies / len(frames)
                theirs = seconds(partial(_plain_numpy, frames)) / len(frames)
                last = json.loads(out.read_text().splitlines()[-1])
                check_angles(last["angles_deg"][:2], "issac")
                work = f"issac analyze --paths {paths}, {elements} elements"
                show(work, ours, "NumPy", theirs, target)
