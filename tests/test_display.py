"""What the shared objects and long jobs look like in Companion's panel, a log and a terminal."""

import sys

import pytest
from gnuradio import issac
from gnuradio.issac import progress


@pytest.mark.parametrize(
    ("value", "fact"),
    [
        (issac.Array(8, 0.4), "8 elements 0.4 λ apart"),
        (issac.Codebook.dft(8, 2), "2 chains"),
        (issac.Frame(800, blocks=0), "a sweep of 800"),
        (issac.Scene([20, -5]), "2 paths at 20°, -5°"),
        (issac.Scene(paths=1), "1 path at random"),
        (issac.Faults(command_loss=0.1), "10% lost"),
    ],
)
def test_a_variable_says_what_it_is(value, fact):
    assert fact in repr(value) and "0x" not in repr(value)


@pytest.mark.parametrize(
    ("delay", "times", "counts"),
    [(0, [1, 2, 3], [3]), (2, [1, 1, 1], []), (2, [3, 4, 5], [1, 3]), (0, [11, 22, 23], [1, 2, 3])],
)
def test_a_log_gets_a_plain_line_now_and_then(delay, times, counts, capsys, monkeypatch):
    clock = iter([0, *times, times[-1]])
    monkeypatch.setattr(progress, "time", type("Clock", (), {"monotonic": lambda: next(clock)}))
    with progress.progress(3, "trial", "Job", delay=delay) as show:
        for done in (1, 2, 3, 3):
            show(done)
    lines = [f"Job: {count}/3 trials in {times[count - 1]} s\n" for count in counts]
    assert capsys.readouterr().err == "".join(lines)


def test_a_terminal_gets_a_bar(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with progress.progress(3, "trial") as show:
        show(3)
    assert "\r100%" in capsys.readouterr().err
