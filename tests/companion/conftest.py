import os
import select
import subprocess
from pathlib import Path

import pytest
from companion.harness import BLOCKS, DEADLINE, EXAMPLE_NAMES, EXAMPLES, Canvas, python
from gnuradio import gr
from gnuradio.grc.core.platform import Platform
from gnuradio.issac.cli.installation import COMPANION_SETTINGS


@pytest.fixture(scope="session")
def platform():
    exec(COMPANION_SETTINGS, names := {})
    platform = Platform(name="Tests", **names["settings"])
    platform.build_library([f"{gr.prefix()}/share/gnuradio/grc/blocks", str(BLOCKS)])
    return platform


@pytest.fixture
def canvas(platform, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Canvas(platform)


@pytest.fixture(scope="session")
def compiled(tmp_path_factory):
    """A folder with what grcc makes of all the examples."""
    folder = tmp_path_factory.mktemp("compiled")
    files = [EXAMPLES / f"{name}.grc" for name in EXAMPLE_NAMES]
    grcc = "from gnuradio.grc.compiler import main; main()"  # its script names another Python
    environment = os.environ | {"GRC_BLOCKS_PATH": str(BLOCKS)}
    with python("-c", grcc, "-o", folder, *files, env=environment) as process:
        output = process.communicate(timeout=DEADLINE)[0]
    assert process.returncode == 0 and "Error" not in output, output
    return folder


@pytest.fixture(scope="session")
def display():
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1600x1000x24", "-nolisten", "tcp"]
    command.append("-noreset")  # a reset after one window would refuse the next
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            assert select.select([server.stdout], [], [], DEADLINE)[0], "Xvfb did not start"
            yield f":{int(server.stdout.readline())}"
        finally:
            server.terminate()


@pytest.fixture
def window(compiled, display, tmp_path):
    """Starts an example in an empty folder, with a story of stories.py as its user."""
    environment = os.environ | {
        "DISPLAY": display,
        "QT_QPA_PLATFORM": "xcb",
        "XDG_CONFIG_HOME": str(tmp_path / "config"),
    }

    def start(example, story, *arguments):
        words = [Path(__file__).with_name("window.py"), story, compiled / f"{example}.py"]
        return python(*words, *arguments, cwd=tmp_path, env=environment)

    return start
