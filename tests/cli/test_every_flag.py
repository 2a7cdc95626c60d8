"""Each flag of a command changes its results, or the user is told that it does not."""

import contextlib
import importlib
import io
import os
import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio import issac
from gnuradio.issac import cli
from gnuradio.issac.cli import flags
from support import line_steering, received

#: A value other than the default, for every flag that takes one and lists no choices.
VALUES = """
--format cf64_le --channels 5 --variable v --channel-order 1,0,2,3,4,5,6,7 --start 40 --length 600
--sample-rate 9e6 --rate 1e8 --frequency 10.52e9 --spacing 0.4 --radius 0.6 --positions at.npy
--pattern pattern.npz --grid 2x4 --elevation 10:10 --rf-chains 4 --elements 16 --codebook dft
--codebook-variable w --dwell 128 --settle 1 --bits 2 --method bartlett --paths 3 --find 3
--false-alarm 0.5 --smoothing 5 --loading 3 --frame 400 --calibration cal.json --band 0.1:0.2
--bins 32 --plot p.svg --angle 5 --out other --uri ip:127.0.0.1:1 --pluto-uri ip:127.0.0.1:1
--gain 0 --stale-buffers 2 --hold 500 --sweeps 2 --emulate 5 --snr 5 --gain-error 1 --seed 7
--phase-error 9 --calibrate 0 --record r --record-elements e --angles 5 --path-gains 1,1j
--ranges 20 --delay-spread 3e-8 --speed 30 --walk-to 9:30 --walk-frames 3 --slants 45,-45
--polarisations 30 --elevations 20 --drift 3 --delays 1.5 --dopplers 1e-4 --interferers 50
--interferer-power 9 --rays rays.csv --ray-link 1 --ray-boresight 9 --ray-variable v --ray-step 1
--blockage 0:10 --blockage-rate 1e-2 --blockage-length 9 --ramp 9 --carrier-offset 1e-4
--clock-offset 50 --phase-noise 1 --frames 3 --sweep 96 --gap 7 --pilots 8 --data 9 --blocks 3
--sps 2 --rolloff 0.9 --resweep 0.001 --command-delay 200 --command-loss 0.9 --overflow-rate 5e-2
--command-latency 1
--memory 1 --pilots-variable p --combiner zf
--beams mine.py:first --transmitters 2 --training t.npy --training-variable t --wanted weaker
--latency 2048 --patience 0 --csi h.npy --subcarriers 8
"""
CHOICES = {"--dc": "keep", "--reconstruction": "signal", "--fading": "block", "--gains": "pilots"}
NO_RESULT = {"-h", "--force"}

SIMULATE = "simulate --elements 8 --rf-chains 2 --frames 2 --sweep 64 --blocks 2 --data 20 --snr 0"
RECEIVE = "receive x.npy --pilots zc:4 --data 200 --out s.cf32"
#: These act on a long input, on silence, or on a second transmitter.
BURSTY = ["--latency", "--patience", "--no-squelch", "--combiner"]
#: Each mode, and the flags that act only on what its samples lack: DC, a path at the detection
#: threshold, a collapse of the SNR, or a cluster.
MODES = {
    "analyze x.npy": ["--false-alarm"],
    "analyze x.npy --rf-chains 2 --method music --paths 2": [],
    "calibrate x.npy --angle 20 --out c.json": [],
    "phaser --emulate 20 --sweeps 1 --dwell 64 --stale-buffers 1 --paths 1 --record r": [],
    f"{SIMULATE} --paths 2 --find 2": ["--resweep", "--dc", "--learn"],
    f"{RECEIVE} --sweep 64 --blocks 2 --rf-chains 2 --paths 2": ["--dc", "--learn"],
    "combine x.npy --out s.cf32": BURSTY,
    "combine x.npy --out s.cf32 --spacing 0.5 --rf-chains 2 --sweep 128 --hold 400": BURSTY,
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(cli.signal, "signal", lambda *_: None)
    channel = line_steering(8, [20, -35]) @ [1, 0.13]
    np.save("x.npy", received(np.random.default_rng(0), channel, 1200, 1, 0.5) + 0.3j)
    np.save("at.npy", issac.Array(8, 0.3).positions)
    angles = np.arange(-80, 81.0)
    np.savez("pattern.npz", angles_deg=angles, responses=line_steering(8, angles, 0.45).T)
    Path("rays.csv").write_text("angle,power_db\n10,0\n-30,-3\n")
    Path("mine.py").write_text("def first(channel, codebook):\n    return codebook.weights[0]\n")
    np.save("t.npy", np.load("x.npy")[200:328, 0])
    assert run("calibrate x.npy --angle 3 --out cal.json", keep=True)[0][0] == 0


def run(line, keep=False):
    """The status, the rows and the files written; and the messages."""
    before, out, errors = set(os.listdir()), io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(errors):
        try:
            status = cli.main(line.split())
        except SystemExit as refusal:
            status = refusal.code
    written = {name: Path(name).read_bytes() for name in set(os.listdir()) - before}
    for name in () if keep else written:
        os.remove(name)
    return (status, out.getvalue(), written), errors.getvalue()


def flags_with_values(command):
    parser, values = flags.Parser(), dict(re.findall(r"(--\S+)\s(\S+)", VALUES)) | CHOICES
    importlib.import_module(f"gnuradio.issac.cli.commands.{command}").add_arguments(parser)
    for action in parser._actions:
        flag = (action.option_strings or ["-h"])[0]
        if flag not in NO_RESULT:
            default = list(action.choices)[-1] if action.choices else None
            value = "" if action.nargs == 0 else values.get(flag, default)
            assert value is not None, f"give {flag} a value in VALUES"
            yield flag, value


def ignored_flags(mode):
    base = f"{mode} --json"
    plain, _ = run(base)
    assert plain[0] == 0 and run(base)[0] == plain  # or every flag would seem to work
    for flag, value in flags_with_values(mode.split()[0]):
        if flag != "--json" and f"{flag} {value}" not in mode:
            result, messages = run(f"{base} {flag} {value}")
            assert result[0] != 70, f"{flag}: {messages}"
            if result == plain and flag not in messages:
                yield flag


@pytest.mark.parametrize("mode", MODES)
def test_no_flag_is_ignored_in_silence(mode):
    assert set(ignored_flags(mode)) <= set(MODES[mode])


def test_force_is_noted_where_nothing_is_written():
    assert "--force has no effect" in run("analyze x.npy --force")[1]
    assert "--force" not in run("analyze x.npy --force --plot p.svg")[1]
