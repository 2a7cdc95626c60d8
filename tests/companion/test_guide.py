"""The last step of docs/study.md: its estimator steers the example's link in Companion."""

import re
from pathlib import Path

import numpy as np
import pytest
from companion.harness import DEADLINE, EXAMPLES, Canvas
from gnuradio import blocks, issac
from support import ROOT


def test_the_guides_estimator_runs_in_the_example(platform, tmp_path, monkeypatch, qt):
    guide = (ROOT / "docs/study.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    Path("mine.py").write_text(re.search(r"^# mine\.py\n(.*?)^```", guide, re.M | re.S)[1])
    canvas = Canvas(platform, shared=False)
    canvas.open(EXAMPLES / "line_of_sight.grc")
    canvas.add("receiver", method=f"{tmp_path}/mine.py:peak")
    top = canvas.build()
    angles = blocks.vector_sink_f(*top.receiver.output_ports[1].shape)
    top.connect((top.receiver, 1), angles)
    issac.run(top, DEADLINE, on_tick=lambda: angles.nitems_read(0) and top.stop())
    found = angles.data()[0]
    assert found == pytest.approx(top.angle, abs=2)
    assert np.abs(np.linspace(-90, 90, 901) - found).min() < 1e-4  # on the guide's grid
