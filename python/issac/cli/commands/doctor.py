"""Check the installation, and print the fix for each fault. Hints do not count as faults."""

import argparse
import importlib.metadata
import importlib.util
import os
import shlex
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, NamedTuple

from ... import __version__
from ...errors import IssacError
from .. import installation
from ..installation import PACKAGE, ProbeError, how_to_install, probe

_OPTIONAL = {
    "matplotlib": "pictures, such as the demo's",
    "pyqtgraph": "the Qt sinks",
    "h5py": "MATLAB v7.3 files",
    "tqdm": "progress bars",
    "scipy": "`issac study` and `issac reproduce`",
    "joblib": "`issac study` and `issac reproduce`",
}
_PIP = f"{shlex.quote(sys.executable)} -m pip"


class Finding(NamedTuple):
    level: Literal["ok", "hint", "FAULT"]
    text: str
    fix: str = ""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--exports",
        action="store_true",
        help="only print the shell lines that show this copy to plain Python and Companion",
    )


def main(args: argparse.Namespace) -> int:
    if args.exports:
        for line in _exports():
            print(line)
        return 0
    faults = 0
    for finding in _findings():
        print(f"{finding.level:5}  {finding.text}", flush=True)
        if finding.fix:
            print(f"{'':5}  Fix: {finding.fix}")
        faults += finding.level == "FAULT"
    return 1 if faults else 0


def _findings() -> Iterator[Finding]:
    yield from _copies()
    # Each of these needs those before it, so one fault is not reported as five.
    for check in (_python, _numpy, _gnuradio):
        yield (finding := check())
        if finding.level == "FAULT":
            return
    yield (kernels := _kernels())
    if kernels.level == "ok":
        yield _flowgraph()
        if importlib.util.find_spec("pyqtgraph"):
            yield _sinks()
    yield _companion()
    yield _blocks()
    yield from _plain_python()
    yield from _optional_packages()


def _copies() -> Iterator[Finding]:
    yield Finding("ok", f"gr-issac {__version__} in {PACKAGE}")
    # GNU Radio searches its own folder first, whatever PYTHONPATH says, and then sys.path.
    found = (Path(folder, "gnuradio", "issac").resolve() for folder in sys.path)
    hidden = {copy for copy in found if (copy / "__init__.py").is_file()} - {PACKAGE}
    command_prefix = Path(sys.argv[0]).resolve().parent.parent
    removal = "with the tool that installed it: apt, conda, pip or the `uninstall` target"
    for copy in sorted(hidden):
        if copy.is_relative_to(command_prefix) and not PACKAGE.is_relative_to(command_prefix):
            yield Finding(
                "FAULT",
                f"that copy shadows this command's own, {copy}",
                f"take that copy off PYTHONPATH, or remove it {removal}",
            )
        else:
            yield Finding("hint", f"a second copy, {copy}, is not used", f"remove it {removal}")


def _python() -> Finding:
    name = f"Python {sys.version.split()[0]}, {sys.executable}"
    if importlib.util.find_spec("gnuradio.gr"):
        return Finding("ok", name)
    fix = f"{how_to_install('gnuradio')}, then install gr-issac with its Python"
    if python := _python_with_gnuradio():
        fix = (
            f"{python} has it: install gr-issac into `{python} -m venv --system-site-packages DIR`"
        )
    return Finding("FAULT", f"{name}, has no GNU Radio", fix)


def _python_with_gnuradio() -> str | None:
    for folder in dict.fromkeys(["/usr/bin", *os.get_exec_path()]):
        if python := shutil.which("python3", path=folder):
            try:
                return probe("import gnuradio.gr; print(sys.executable)", python)
            except ProbeError:
                continue
    return None


def _numpy() -> Finding:
    # GNU Radio does not record its NumPy, but packages of it come with theirs in the same folder.
    beside_gnuradio = "import gnuradio; sys.path.insert(0, gnuradio.__path__[0] + '/..')"
    print_version = "import numpy; print(numpy.__version__)"
    spec = importlib.util.find_spec("numpy")
    if not (spec and spec.origin):
        return Finding("FAULT", "NumPy is missing", how_to_install("numpy"))
    folder = Path(spec.origin).parent
    fix = f"{_PIP} uninstall numpy, or take {folder.parent} off PYTHONPATH"
    try:
        expected = probe(f"{beside_gnuradio}; {print_version}")
    except ProbeError as error:
        return Finding("FAULT", f"NumPy does not load: {error}", "reinstall GNU Radio's NumPy")
    try:
        version = probe(print_version)
    except ProbeError as error:
        return Finding("FAULT", f"the NumPy in {folder} does not load: {error}", fix)
    if version.split(".")[0] != expected.split(".")[0]:
        text = f"NumPy {version} in {folder} hides {expected}, which GNU Radio was built for"
        return Finding("FAULT", text, fix)
    return Finding("ok", f"NumPy {version}")


def _gnuradio() -> Finding:
    try:
        version = probe("from gnuradio import gr; print(gr.version())").removeprefix("v")
    except ProbeError as error:
        fix = "reinstall GNU Radio; if it was built from source, run `sudo ldconfig`"
        if "numpy" in str(error).lower():
            fix = f"go back to the NumPy that it was built for, usually: {_PIP} install 'numpy<2'"
        return Finding("FAULT", f"GNU Radio does not load: {error}", fix)
    if version.split(".")[:2] != ["3", "10"]:
        fix = "install GNU Radio 3.10, as in Debian 12 or conda-forge, then gr-issac with it"
        return Finding("FAULT", f"GNU Radio {version} is not 3.10", fix)
    return Finding("ok", f"GNU Radio {version}")


def _probe_this_copy(code: str) -> None:
    path = installation.private_python_path()
    probe(code, environment=installation.environment_with(PYTHONPATH=path))


def _kernels() -> Finding:
    try:
        _probe_this_copy("import gnuradio.issac._kernels")
    except ProbeError as error:
        fix = f"build and install gr-issac again, with {sys.executable}"
        if missing := [name for name in ("openblas", "fftw") if f"lib{name}" in str(error)]:
            fix = how_to_install(*missing)
        return Finding("FAULT", f"the C++ kernels do not load: {error}", fix)
    return Finding("ok", "the C++ kernels load")


def _flowgraph() -> Finding:
    fix = "use GNU Radio 3.10.5 to 3.10.12, and report this with your version"
    module = "gnuradio.issac.blocks.runtime.self_test"
    try:
        _probe_this_copy(f"from {module} import check_flowgraph; check_flowgraph()")
    except ProbeError as error:
        return Finding("FAULT", f"a small flowgraph fails: {error}", fix)
    return Finding("ok", "a small flowgraph keeps its blocks alive, and ends with no sample lost")


def _sinks() -> Finding:
    try:
        _probe_this_copy("from gnuradio.issac.gui.self_test import paint_sinks; paint_sinks()")
    except ProbeError as error:
        fix = f"{how_to_install('pyqt5', 'pyqtgraph')}, and remove pip's copies of them"
        return Finding("FAULT", f"the Qt sinks do not work: {error}", fix)
    return Finding("ok", "the Qt sinks open and draw")


def _companion() -> Finding:
    try:
        probe(installation.IMPORT_GTK)
    except ProbeError as error:
        text = f"Companion cannot start without GTK: {error}"
        return Finding("hint", text, how_to_install("gtk3"))
    return Finding("ok", "GTK loads, for Companion")


def _blocks() -> Finding:
    try:
        ours = installation.companion_files().blocks
    except IssacError:
        return Finding("FAULT", "the blocks' .yml files are missing", "install gr-issac again")
    try:
        shown = _folders_shown_by_companion()
    except ProbeError as error:
        return Finding("hint", f"Companion does not load: {error}", how_to_install("companion"))
    if others := [folder for folder in shown if folder != ours]:
        return Finding(
            "hint",
            f"Companion also loads another copy's blocks, from {others[-1]}",
            "remove that copy, or take its folder off GRC_BLOCKS_PATH",
        )
    if not shown:
        return Finding(
            "hint",
            f"only `issac grc` shows the blocks: {ours} is off Companion's path",
            f"for gnuradio-companion and grcc, {'; '.join(_exports())}",
        )
    return Finding("ok", f"Companion finds the blocks in {ours}")


def _folders_shown_by_companion() -> list[Path]:
    folders = probe(
        f"{installation.COMPANION_SETTINGS}; print(*Config(**settings).block_paths, sep='\\n')"
    )
    return [Path(f).resolve() for f in folders.splitlines() if installation.has_blocks(Path(f))]


def _plain_python() -> Iterator[Finding]:
    folder = installation.private_python_path()
    named = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    if folder and folder not in (Path(entry).resolve() for entry in named if entry):
        text = "only the `issac` command finds this copy: your own scripts will not"
        yield Finding("hint", text, _export("PYTHONPATH", folder))


def _optional_packages() -> Iterator[Finding]:
    missing = [name for name in _OPTIONAL if not importlib.util.find_spec(name)]
    for name in missing:
        text = f"{name} is missing, and needed for {_OPTIONAL[name]}"
        yield Finding("hint", text, how_to_install(name))
    if not missing:
        yield Finding("ok", ", ".join(_OPTIONAL))


def _exports() -> Iterator[str]:
    # gnuradio-companion runs the system's Python, which does not look into a virtual environment.
    is_virtual = sys.prefix != sys.base_prefix and PACKAGE.is_relative_to(
        Path(sys.prefix).resolve()
    )
    if folder := PACKAGE.parents[1] if is_virtual else installation.private_python_path():
        yield _export("PYTHONPATH", folder)
    blocks = installation.companion_files().blocks
    if blocks not in _folders_shown_by_companion():
        yield _export("GRC_BLOCKS_PATH", blocks)


def _export(name: str, folder: Path) -> str:
    return f'export {name}={shlex.quote(str(folder))}"${{{name}:+:${name}}}"'
