"""Every example compiles, and all but the UHD one run."""

import signal
import socket

import pytest
import yaml
from companion.harness import EXAMPLE_NAMES, EXAMPLES, finish, python
from gnuradio import issac

WINDOWED = [
    "block_by_block",
    "blocked_path",
    "calibrate",
    "dashboard",
    "learnt_beams",
    "line_of_sight",
    "moving_user",
    "panel",
    "ofdm",
    "phaser",
    "pulsed_link",
    "reconstructions",
    "replay",
    "two_users",
    "walk_past",
]
OTHERS = ["record", "two_process_radio", "two_process_receiver", "uhd_array"]


@pytest.fixture
def ports():
    with socket.socket() as samples, socket.socket() as commands:
        for free in (samples, commands):
            free.bind(("127.0.0.1", 0))
        numbers = samples.getsockname()[1], commands.getsockname()[1]
    return "--sample-port", numbers[0], "--command-port", numbers[1]


def note_of(name):
    blocks = yaml.safe_load((EXAMPLES / f"{name}.grc").read_bytes())["blocks"]
    return next(block["parameters"]["comment"] for block in blocks if block["id"] == "note")


def test_no_example_goes_untested():
    assert sorted(WINDOWED + OTHERS) == EXAMPLE_NAMES


@pytest.mark.parametrize("name", EXAMPLE_NAMES)
def test_an_example_has_a_note_and_compiles(name, compiled):
    assert note_of(name)
    code = (compiled / f"{name}.py").read_text()
    compile(code, name, "exec")
    assert "Press Enter" not in code


@pytest.mark.parametrize("name", EXAMPLE_NAMES)
def test_an_example_sets_only_parameters_that_exist(name, platform):
    # Companion drops the others without a word.
    for block in yaml.safe_load((EXAMPLES / f"{name}.grc").read_bytes())["blocks"]:
        known = {parameter["id"] for parameter in platform.blocks[block["id"]].parameters_data}
        assert set(block["parameters"]) <= known, block["name"]


@pytest.mark.parametrize("name", EXAMPLE_NAMES)
def test_an_example_has_no_snippet_that_an_older_companion_runs_too_late(name):
    # Up to 3.10.5.0 there is no section init_before_blocks, and main_after_init takes its place.
    assert "init_before_blocks" not in (EXAMPLES / f"{name}.grc").read_text()


def test_the_uhd_example_says_that_it_has_never_run():
    assert "has run on hardware" in note_of("uhd_array")


@pytest.mark.parametrize("name", WINDOWED)
def test_a_window_shows_what_its_note_promises(name, window):
    with window(name, name) as process:
        finish(process)


def test_a_recording_is_made_without_qt_and_replays(compiled, window, tmp_path):
    with python("-X", "importtime", compiled / "record.py", cwd=tmp_path) as process:
        imports = finish(process)
    assert "gnuradio.issac" in imports
    assert not any(name in imports for name in ("PyQt", "pyqtgraph", "issac.gui"))
    metadata = tmp_path / "capture.sigmf-meta"
    assert issac.open_recording(metadata).length == 100 * issac.Frame().length

    written = metadata.stat().st_mtime_ns
    with window("replay", "replay") as process:
        finish(process)
    assert metadata.stat().st_mtime_ns == written


def test_the_link_returns_after_the_radio_is_killed(window, ports):
    with window("two_process_receiver", "radio_is_killed", *ports) as receiver:
        finish(receiver)


def test_the_link_returns_after_the_receiver_is_killed(compiled, window, ports):
    with python(compiled / "two_process_radio.py", *ports) as radio:
        with window("two_process_receiver", "receiver_is_killed", *ports) as receiver:
            finish(receiver, -signal.SIGKILL)
        with window("two_process_receiver", "receiver_leaves", *ports) as receiver:
            finish(receiver)
        radio.terminate()
        finish(radio)
