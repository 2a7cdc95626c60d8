"""The `issac` command. A subcommand is a module with `add_arguments(parser)` and `main(args)`."""

import argparse
import importlib
import io
import os
import signal
import sys
from collections.abc import Sequence

from .. import __version__
from ..errors import IssacError
from .flags import Parser

COMMANDS = {
    "demo": "run the default scenario beside the baseline and the theory",
    "simulate": "the same for any scenario",
    "analyze": "find the angles in a recording",
    "receive": "run the whole receiver on a recording",
    "combine": "turn a recording of any waveform into one clean stream for each transmitter",
    "calibrate": "measure the elements' gains and phases from a source at a known angle",
    "phaser": "print live angles from an Analog Devices Phaser, or an emulator of one",
    "reproduce": "draw the paper's figures, with our method beside theirs",
    "grc": "open GNU Radio Companion with these blocks",
    "doctor": "check the installation",
}


def _parse(words: Sequence[str]) -> argparse.Namespace:
    parser = Parser(prog="issac", description="Arrays with many elements and few RF chains.")
    parser.add_argument("--version", action="version", version=f"gr-issac {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary)
        # Only the chosen one is imported, so that `doctor` runs where the others cannot.
        if words and words[0] == name:
            module = importlib.import_module(f".commands.{name}", __name__)
            command.description = module.__doc__
            module.add_arguments(command)
            command.set_defaults(main=module.main)
    return parser.parse_args(words or ["--help"])


def discard_output() -> None:
    """Send the rest of stdout nowhere, once its reader, such as `head`, has seen enough."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def main(words: Sequence[str] | None = None) -> int:
    """Run a command. Results go to stdout and the rest to stderr; a failure is one line."""
    # GNU Radio logs to stdout unless told otherwise, and BLAS's threads would fight its own.
    os.environ.setdefault("GR_CONF_LOG_LOG_FILE", "stderr")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # an ASCII locale has no degree sign
    try:
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that files are tidied up
        args = _parse(sys.argv[1:] if words is None else words)
        status = args.main(args) or 0
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        problem, status = "interrupted", 130
    except BrokenPipeError:
        discard_output()
        return 141
    except ImportError as error:
        problem, status = f"{error}: run `issac doctor`", 1
    except (IssacError, OSError) as error:
        problem, status = str(error), 1
    except MemoryError:
        problem, status = "out of memory: use fewer elements, states or samples in a block", 1
    except Exception as error:
        if os.environ.get("ISSAC_TRACEBACK"):
            raise
        problem, status = f"internal error, {error!r}: ISSAC_TRACEBACK=1 shows where", 70
    print(f"issac: {problem}", file=sys.stderr)
    return status
