"""`issac phaser`, against emulators on loopback."""

import json
import socket
from pathlib import Path

import numpy as np
import pytest
from gnuradio import issac
from gnuradio.issac import cli
from gnuradio.issac.radios import iio_link
from support import issac_command, json_lines

ERRORS = ("--gain-error", 1, "--phase-error", 20)


@pytest.fixture
def command(capsys, monkeypatch, tmp_path):
    """Runs the command in this process, which is quicker: (status, rows, stderr)."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(cli.signal, "signal", lambda *_: None)
    monkeypatch.setattr(cli.os, "environ", dict(cli.os.environ))

    def run(*words):
        status = cli.main([*map(str, words), "--json"])
        printed = capsys.readouterr()
        return status, [json.loads(line) for line in printed.out.splitlines()], printed.err

    return run


def addresses(board):
    return "--uri", board.uri, "--pluto-uri", board.pluto_uri


def worst_error(rows, angle):
    assert [row["status"] for row in rows] == ["ok"] * 3
    assert all(power < -20 for row in rows for power in row["powers_db"][1:])
    return max(abs(row["angles_deg"][0] - angle) for row in rows)


@pytest.mark.parametrize("angle", [-50, -33, -12, 0, 7, 29, 50])
def test_angles_are_within_a_degree(command, angle):
    assert worst_error(command("phaser", f"--emulate={angle}", "--sweeps", 3)[1], angle) < 1


@pytest.mark.parametrize("seed", [1, 2])
def test_its_own_calibration_mends_element_errors(command, seed):
    board = (*ERRORS, "--seed", seed)
    rows = command("phaser", "--emulate=10", *board, "--calibrate", 10, "--out", "cal.json")[1]
    with issac.PhaserEmulator(0, gain_error_db=1, phase_error_deg=20, seed=seed) as same:
        truth = np.degrees(np.angle(same.errors / same.errors[0]))
    assert [row["phase_deg"] for row in rows[:8]] == pytest.approx(truth.tolist(), abs=3)
    for angle in (-50, 50):
        words = (f"--emulate={angle}", *board, "--sweeps", 3, "--calibration", "cal.json")
        assert worst_error(command("phaser", *words)[1], angle) < 1.5


@pytest.mark.parametrize("stale", range(5))
def test_stale_buffers_leave_the_angles_right(command, stale):
    with issac.PhaserEmulator(-35, stale=stale) as board:
        assert worst_error(command("phaser", *addresses(board), "--sweeps", 3)[1], -35) < 1


def test_its_recording_gives_analyze_the_same_rows(tmp_path):
    live = json_lines("phaser", "--emulate=20", "--sweeps", 3, "--record", tmp_path / "r")
    assert json_lines("analyze", tmp_path / "r.sigmf-meta") == live
    recording = issac.open_recording(tmp_path / "r.sigmf-meta")
    assert (recording.sample_rate, recording.frequency) == (30e6, 10.525e9)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"without": ["BEAM1"]}, "has no BEAM1"),
        ({"without": ["adf4159"]}, "has no adf4159"),
        ({"without": ["cf-ad9361-lpc"]}, "has no cf-ad9361-lpc"),
        ({"receivers": 1}, "2r2t"),
    ],
)
def test_a_board_that_lacks_a_part_leaves_a_message_and_no_file(command, tmp_path, fault, words):
    with issac.PhaserEmulator(0, **fault) as board:
        status, _, message = command("phaser", *addresses(board), "--record", "r")
    assert status == 1 and words in message and message.count("\n") == 1
    assert not list(tmp_path.iterdir())


def test_a_refused_connection_is_one_line():
    with issac.PhaserEmulator(0) as board, socket.socket() as bound:  # and not listening
        bound.bind(("127.0.0.1", 0))
        uri = f"ip:127.0.0.1:{bound.getsockname()[1]}"
        result = issac_command("phaser", "--uri", board.uri, "--pluto-uri", uri)
    assert result.returncode == 1 and result.stderr.count("\n") == 1
    assert f"cannot reach the Pluto at {uri} (connection refused)" in result.stderr


@pytest.mark.parametrize("end", ["Phaser", "Pluto"])
@pytest.mark.parametrize("fault", ["stall", "drop"])
def test_a_link_that_fails_leaves_a_message_and_the_sweeps_so_far(command, monkeypatch, end, fault):
    monkeypatch.setattr(iio_link, "TIMEOUT", 2)
    with issac.PhaserEmulator(20) as board:
        server, data = board.servers[end == "Pluto"], Path("r.sigmf-data")

        def fail_after_three_sweeps():
            if data.exists() and data.stat().st_size >= 3 * 8192 * 16:
                server.close() if fault == "drop" else setattr(server, "is_stalled", True)

        board.on_buffer = fail_after_three_sweeps
        status, rows, message = command("phaser", *addresses(board), "--record", "r")
    assert status == 1
    assert f"the {end} at {server.uri} failed" in message and "dropped or stalled" in message
    assert worst_error(rows[:3], 20) < 1
    assert command("analyze", "r.sigmf-meta", "--verify")[1] == rows


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ((), "both --uri and --pluto-uri"),
        (("--uri", "", "--pluto-uri", ""), "no default and no search"),
        (("--emulate=0", "--uri", ""), "or --emulate"),
        (("--uri", "", "--pluto-uri", "", "--snr", 3), "need --emulate"),
        (("--emulate=0", "--calibrate", 0), "go together"),
        (("--emulate=0", "--sweeps", 0), "--sweeps"),
        (("--emulate=0", "--dwell", 8), "dwell of 1024"),
        (("--emulate=120",), "from -90 to 90"),
    ],
)
def test_wrong_flags_are_refused(command, words, cause):
    status, _, message = command("phaser", *words)
    assert status == 1 and cause in message


def test_a_recording_with_holds_is_combined(tmp_path):
    flags = ["--emulate=-28", "--snr=10", "--sweeps=3", "--hold=20000", "--record", tmp_path / "r"]
    assert len(json_lines("phaser", *flags)) == 3
    lines = json_lines("combine", tmp_path / "r", "--out", tmp_path / "s.cf32")
    assert [round(line["angles_deg"][0]) for line in lines] == [-28] * 3
    for hold in np.fromfile(tmp_path / "s.cf32", np.complex64).reshape(3, -1)[:, -20000:]:
        # The emulator sends a tone, whose level strays by half the noise. Eight elements add 9 dB.
        snr = np.abs(hold).mean() ** 2 / np.abs(hold).var() / 2
        assert 10 * np.log10(snr) == pytest.approx(19, abs=0.7)
