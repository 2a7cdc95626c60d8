"""The commands with their output closed, full or cut short, and stopped by signals."""

import json
import os
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from gnuradio.issac.cli import main
from support import line_steering, received

ISSAC = str(Path(sys.executable).with_name("issac"))
SAMPLES = received(np.random.default_rng(0), line_steering(4, 20)[:, 0], 8000, 1, 0.01)
COMBINE = "combine x.npy --spacing 0.5 --out s.cf32"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    np.save(tmp_path / "x.npy", SAMPLES)
    monkeypatch.chdir(tmp_path)


def shell(line, **streams):
    """Unbuffered, so that a stream fails while the output file is open."""
    environment = os.environ | {"PYTHONUNBUFFERED": "1"}
    streams = {"stderr": subprocess.PIPE} | streams
    command = ["sh", "-c", f"exec '{ISSAC}' {line}"]
    return subprocess.run(command, text=True, timeout=120, env=environment, **streams)


def is_finished():
    return sorted(os.listdir()) == ["s.cf32", "x.npy"] and os.path.getsize("s.cf32") == 8 * 8000


def test_a_pipe_that_closes_on_both_streams_leaves_the_file():
    reader, writer = os.pipe()
    os.close(reader)
    result = shell(COMBINE, stdout=writer, stderr=writer)
    os.close(writer)
    assert result.returncode == 0 and is_finished()


def test_closed_streams_are_like_the_null_device():
    assert shell(f"{COMBINE} <&- >&- 2>&-").returncode == 0 and is_finished()


def test_a_closed_stderr_keeps_notes_out_of_the_results():
    result = shell("analyze x.npy --json 2>&-", stdout=subprocess.PIPE)
    assert json.loads(result.stdout)["status"] == "ok"


@pytest.mark.parametrize("command", [COMBINE, "grc --list"])
def test_a_full_stdout_is_named_and_the_file_is_kept(command):
    result = shell(f"{command} >/dev/full")
    assert result.returncode == 1 and "standard output" in result.stderr.splitlines()[-1]
    assert "s.cf32" not in result.stderr and is_finished() == (command == COMBINE)


def test_samples_on_stdout_have_no_rows_among_them():
    result = shell("combine x.npy --spacing 0.5 --out /dev/stdout >s.cf32")
    assert result.returncode == 0 and is_finished() and "SNR" in result.stderr


def test_a_closed_terminal_leaves_no_partial_file():
    command = [ISSAC, "simulate", "--frames=1e7", "--out=s.cf32"]
    heed = partial(signal.signal, signal.SIGHUP, signal.SIG_DFL)  # the tests may run under nohup
    with subprocess.Popen(command, stderr=subprocess.DEVNULL, preexec_fn=heed) as process:
        try:
            deadline = time.monotonic() + 120
            while len(os.listdir()) < 2 and time.monotonic() < deadline:
                time.sleep(0.02)
            assert len(os.listdir()) == 2
            process.send_signal(signal.SIGHUP)
            assert process.wait(60) == 130
        finally:
            process.kill()
    assert os.listdir() == ["x.npy"]


def test_a_signal_just_after_the_start_does_not_hang():
    script = """
import signal, sys
from gnuradio import gr
from gnuradio.issac.cli import main
start = gr.top_block.start
gr.top_block.start = lambda top: (start(top), signal.raise_signal(signal.SIGTERM))
sys.exit(main(["simulate", "--frames=1e7", "--out=s.cf32"]))
"""
    assert subprocess.run([sys.executable, "-c", script], timeout=60).returncode == 130
    assert os.listdir() == ["x.npy"]


def combined(samples, capsys):
    np.save("x.npy", samples)
    assert main([*COMBINE.split(), "--force"]) == 0
    return np.fromfile("s.cf32", np.complex64)[1000:4000], capsys.readouterr().err


def coherence(first, second):
    first = first.astype(complex)  # its squares can lie beyond single precision
    return abs(np.vdot(first, second)) / np.linalg.norm(first) / np.linalg.norm(second)


@pytest.mark.parametrize(("scale", "dtype"), [(1e30, "c8"), (1e-30, "c8"), (1e-200, "c16")])
def test_the_scale_of_the_samples_does_not_matter(scale, dtype, capsys):
    stream, notes = combined((scale * SAMPLES).astype(dtype), capsys)
    assert coherence(stream, SAMPLES[1000:4000, 0]) > 0.99 and "multiplied by 2^" in notes


def test_a_channel_of_nan_is_named_and_the_others_are_used(capsys):
    stream, notes = combined(SAMPLES * [1, 1, np.nan, 1], capsys)
    assert coherence(stream, SAMPLES[1000:4000, 0]) > 0.99
    assert "channel 2 (counting from 0) has NaN" in notes
    assert main(["calibrate", "x.npy", "--angle=20", "--out=c.json"]) == 1
    assert "channel 2 is dead" in capsys.readouterr().err
