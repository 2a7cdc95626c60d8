"""Where this copy's files are, and what other Python processes see of them.

Only the standard library is imported here, because `doctor` must run when nothing else does.
"""

import os
import shlex
import shutil
import signal
import site
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from ..errors import IssacError

PACKAGE = Path(__file__).resolve().parents[1]
IMPORT_GTK = (
    "import gi; gi.require_version('Gtk', '3.0'); gi.require_foreign('cairo'); "
    "from gi.repository import Gtk"
)
#: Makes `settings`, the arguments of Companion's `Config` and `Platform`. Newer ones take a prefix.
COMPANION_SETTINGS = (
    "import inspect; from gnuradio import gr; from gnuradio.grc.core.Config import Config; "
    "settings = dict(version=gr.version(), prefs=gr.prefs(), install_prefix=gr.prefix()); "
    "'install_prefix' in inspect.signature(Config).parameters or settings.pop('install_prefix')"
)

_PROBE_SECONDS = 60
#: Debian's and conda-forge's packages, where they are not python3-NAME and NAME.
_PACKAGES = {
    "companion": ("gnuradio", "gnuradio-grc"),
    "fftw": ("libfftw3-single3", "fftw"),
    "gnuradio": ("gnuradio", "gnuradio"),
    "gtk3": ("gir1.2-gtk-3.0 python3-gi-cairo", "gtk3 pygobject"),
    "matplotlib": ("python3-matplotlib", "matplotlib-base"),
    "openblas": ("libopenblas0", "libopenblas"),
    "pyqt5": ("python3-pyqt5", "pyqt=5"),
}
_LAYOUTS = (
    ("share/gnuradio/grc/blocks", "share/gnuradio/examples/issac"),  # under any prefix
    ("grc", "examples"),  # in a checkout, for an editable install
)


class CompanionFiles(NamedTuple):
    blocks: Path
    examples: Path


class ProbeError(IssacError):
    """Code failed in another Python. The message is the last line of its error output."""


def how_to_install(*names: str) -> str:
    """The command that installs these packages for this Python, or advice if none is known."""
    debian, conda = zip(*(_PACKAGES.get(n, (f"python3-{n}", n)) for n in names), strict=True)
    if Path(sys.base_prefix, "conda-meta").is_dir():
        tool = next(filter(shutil.which, ["conda", "mamba", "micromamba"]), "conda")
        return f"{tool} install -p {shlex.quote(sys.base_prefix)} -c conda-forge {' '.join(conda)}"
    if shutil.which("apt"):
        return f"sudo apt install {' '.join(debian)}"
    return f"install {' and '.join(names)} with your system's package manager"


def has_blocks(folder: Path) -> bool:
    return (folder / "issac_array.block.yml").is_file()


def companion_files() -> CompanionFiles:
    """The folders that were installed with this copy of the package."""
    for prefix in PACKAGE.parents:
        for blocks, examples in _LAYOUTS:
            if has_blocks(prefix / blocks):
                return CompanionFiles(prefix / blocks, prefix / examples)
    raise IssacError(f"the blocks' .yml files were not installed with {PACKAGE}: install again")


def private_python_path() -> Path | None:
    """The folder that PYTHONPATH must name for this copy to be found, if any."""
    searched = {Path(p).resolve() for p in [*site.getsitepackages(), site.getusersitepackages()]}
    is_private = PACKAGE.parent.name == "gnuradio" and PACKAGE.parents[1] not in searched
    return PACKAGE.parents[1] if is_private else None


def environment_with(**folders: Path | None) -> dict[str, str]:
    """This process's environment, with each folder put first on the search path of that name."""
    environment = dict(os.environ)
    for name, folder in folders.items():
        if folder:
            environment[name] = os.pathsep.join(filter(None, [str(folder), os.environ.get(name)]))
    return environment


def probe(
    code: str, python: str = sys.executable, environment: Mapping[str, str] | None = None
) -> str:
    """What the code prints in a new process, where a broken library can crash without harm."""
    command = [python, "-c", f"import sys; sys.path = [p for p in sys.path if p]; {code}"]
    try:
        result = subprocess.run(
            command,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_PROBE_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise ProbeError(f"no answer in {_PROBE_SECONDS} s") from None
    except OSError as error:
        raise ProbeError(str(error)) from None
    if result.returncode < 0:
        raise ProbeError(f"Python crashed: {signal.strsignal(-result.returncode)}")
    if result.returncode:
        raise ProbeError(result.stderr.strip().rpartition("\n")[2])
    return result.stdout.strip()
