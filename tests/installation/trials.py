"""A user's shell, and what every installation must be able to do in it."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio import gr
from gnuradio.issac.cli.installation import COMPANION_SETTINGS
from support import ROOT

SYSTEM_PYTHON = Path(sys.base_prefix, "bin/python3")
BLOCKS = "share/gnuradio/grc/blocks"
EXAMPLES = "share/gnuradio/examples/issac"

# With a cold compiler cache, the first test to need a build waits for all of it.
SECONDS = 900
may_compile = pytest.mark.timeout(SECONDS)

_LOAD_COMPANION = f"""
import json
from gnuradio import gr, issac
from gnuradio.grc.core.platform import Platform

{COMPANION_SETTINGS}
platform = Platform(**settings)
ours = [p for p in platform.config.block_paths if not p.startswith(gr.prefix() + "/share/")]
platform.build_library([*ours, gr.prefix() + "/share/gnuradio/grc/blocks/options.block.yml"])
blocks = [b.loaded_from for name, b in platform.blocks.items() if name.startswith("issac_")]
print(json.dumps(dict(module=issac.__file__, blocks=blocks)))
"""


class Shell:
    """Runs commands in a folder that is also their home, with a bare environment."""

    def __init__(self, folder, **settings):
        self.folder = folder
        self.environment = {"HOME": folder, "PATH": os.defpath, "LANG": "C.UTF-8", **settings}
        # A copy that the developer has installed in /usr/local must not show up in Companion.
        self.environment["GR_CONF_GRC_GLOBAL_BLOCKS_PATH"] = Path(gr.prefix(), BLOCKS)
        # Some processors need these for OpenBLAS to compute correctly.
        self.environment |= {k: v for k, v in os.environ.items() if k.startswith("OPENBLAS_")}

    def run(self, *words, status=0, cwd=None, **settings):
        result = subprocess.run(
            list(map(str, words)),
            cwd=cwd or self.folder,
            env={name: str(value) for name, value in (self.environment | settings).items()},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=SECONDS,
        )
        assert result.returncode == status, result.stdout + result.stderr
        return result

    def pip_install(self, venv, *words):
        self.run(sys.executable, "-m", "pip", "--python", venv / "bin/python", "install", *words)


def make_venv(shell, *options):
    shell.run(SYSTEM_PYTHON, "-m", "venv", "--without-pip", *options, "venv")
    return shell.folder / "venv"


def names(folder, pattern="*"):
    return sorted(path.name for path in folder.glob(pattern))


def assert_works(shell, prefix, exports=None):
    """The command runs the demo unaided. With the exports, Python and Companion see the module."""
    issac = prefix / "bin/issac"
    shell.run(issac, "demo")
    assert (shell.folder / "issac-demo.png").read_bytes().startswith(b"\x89PNG")
    assert "FAULT" not in shell.run(issac, "doctor").stdout
    assert names(prefix / EXAMPLES) == names(ROOT / "examples", "*.grc")

    exports = exports or shell.run(issac, "doctor", "--exports").stdout
    script = f'{exports}\nexec "$0" -c "$1"'
    seen = json.loads(shell.run("sh", "-c", script, SYSTEM_PYTHON, _LOAD_COMPANION).stdout)
    assert Path(seen["module"]).is_relative_to(prefix)
    expected = [str(prefix / BLOCKS / name) for name in names(ROOT / "grc", "*.block.yml")]
    assert sorted(seen["blocks"]) == expected
