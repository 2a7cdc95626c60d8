"""Open GNU Radio Companion with these blocks. Flowgraphs run with the same Python as this."""

import argparse
import os
import shutil
import sys
from pathlib import Path

from ...errors import IssacError
from .. import installation

_PRINT_TERMINAL = (
    "from gnuradio import gr; print(gr.prefs().get_string('grc', 'xterm_executable', ''))"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "example", nargs="?", metavar="EXAMPLE", help="an example's name, or a .grc file of yours"
    )
    parser.add_argument("--list", action="store_true", help="list the examples")
    parser.add_argument(
        "--folder",
        default="~/issac-examples",
        metavar="DIR",
        help="where your copies of the examples are kept (default: %(default)s)",
    )


def main(args: argparse.Namespace) -> None:
    files = installation.companion_files()
    examples = {path.stem: path for path in sorted(files.examples.glob("*.grc"))}
    if args.list:
        width = max(map(len, examples), default=0)
        for name, path in examples.items():
            print(f"{name:{width}}  {_description(path)}")
        return

    flowgraph = None if args.example is None else _find(args.example, examples)
    _require_companion()
    if flowgraph and flowgraph in examples.values():
        flowgraph = _working_copy(flowgraph, Path(args.folder).expanduser())
    environment = installation.environment_with(
        GRC_BLOCKS_PATH=files.blocks, PYTHONPATH=installation.private_python_path()
    )
    # Unless its terminal is given as a full path, Companion wrongly warns that it is missing.
    if terminal := shutil.which(installation.probe(_PRINT_TERMINAL)):
        environment["GR_CONF_GRC_XTERM_EXECUTABLE"] = terminal
    # Companion runs flowgraphs with its own interpreter, and gnuradio-companion's is the system's.
    command = [sys.executable, "-m", "gnuradio.grc"]
    if flowgraph:
        command.append(str(flowgraph.absolute()))
    os.execve(sys.executable, command, environment)


def _description(example: Path) -> str:
    import yaml

    options = yaml.safe_load(example.read_bytes())["options"]["parameters"]
    return options.get("description") or options.get("title", "")


def _find(name: str, examples: dict[str, Path]) -> Path:
    if name.endswith(".grc") and Path(name).is_file():
        return Path(name).resolve()
    if example := examples.get(name.removesuffix(".grc")):
        return example
    raise IssacError(f"{name!r} is neither a .grc file nor an example: try {', '.join(examples)}")


def _require_companion() -> None:
    try:
        opened = installation.probe(f"{installation.IMPORT_GTK}; print(Gtk.init_check()[0])")
        installation.probe("import gnuradio.gr")
    except installation.ProbeError as error:
        raise IssacError(f"Companion cannot start ({error}): run `issac doctor`") from None
    if opened != "True":
        raise IssacError(
            "Companion cannot open a display: use a desktop or `ssh -X`, or run `issac demo`, "
            "which needs none"
        )


def _working_copy(example: Path, folder: Path) -> Path:
    """Companion writes beside the flowgraph, and the installed one may be read-only."""
    from ...recordings import atomic_output  # needs NumPy, which the other uses of `grc` do not

    copy = folder / example.name
    try:
        if not copy.exists():
            folder.mkdir(parents=True, exist_ok=True)
            with atomic_output(copy) as file:
                file.write(example.read_bytes())
        is_edited = copy.read_bytes() != example.read_bytes()
    except OSError as error:
        raise IssacError(
            f"cannot copy the example to {folder} ({error.strerror}): choose another --folder"
        ) from None
    remark = ", your own version: delete it to get the original back" if is_edited else ""
    print(f"Opening {copy}{remark}", file=sys.stderr)
    return copy
