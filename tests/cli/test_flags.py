"""Flags that several commands share, and flags that a mode does not use."""

import json

import numpy as np
import pytest
from gnuradio.issac import IssacError, open_recording
from gnuradio.issac.cli import flags
from gnuradio.issac.recordings import Note


@pytest.fixture
def parser():
    parser = flags.Parser()
    parser.add_argument("--find", "--paths", dest="paths", type=int, default=4)
    parser.add_argument("--snr", type=float)
    parser.add_argument("--search", action="store_true")
    return parser


def test_only_typed_flags_are_noted_once_and_as_spelt(parser, capsys):
    flags.refuse_unused(parser.parse_args([]), "paths", "search", when="here")
    args = parser.parse_args(["--paths=4", "--snr", "-1e1"])
    assert args.snr == -10
    with pytest.raises(IssacError, match=r"^--snr has no effect here$"):
        flags.refuse_unused(args, "snr", "search", when="here")
    for _ in range(2):
        flags.note_unused(args, "paths", "snr", "search", when="here")
    assert capsys.readouterr().err == "Note: --paths and --snr have no effect here.\n"


def test_a_given_rate_and_carrier_replace_the_files(tmp_path):
    np.ones((20, 2), "<c8").tofile(tmp_path / "if.sigmf-data")
    about = {"core:datatype": "cf32_le", "core:num_channels": 2, "core:version": "1.0.0"}
    captures = [{"core:sample_start": n, "core:frequency": f} for n, f in ((0, 3e9), (9, 3.1e9))]
    (tmp_path / "if.sigmf-meta").write_text(json.dumps({"global": about, "captures": captures}))
    recording = open_recording(tmp_path / "if.sigmf-meta", frequency=28e9, sample_rate=1e6)
    assert (recording.frequency, recording.sample_rate) == (28e9, 1e6)
    notes = [(m.sample, m.what.value) for m in recording.marks(0, 20) if isinstance(m.what, Note)]
    assert notes == [(0, 28e9), (9, 28.1e9)]
    assert "its carrier is 3e+09 Hz" in recording.warnings[0]
