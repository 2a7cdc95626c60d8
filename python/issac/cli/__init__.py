"""The `issac` command. A subcommand is a module with `add_arguments(parser)` and `main(args)`."""

import argparse
import importlib
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout, suppress

from .. import __version__
from ..errors import IssacError
from .console import GuardedStream, OutputError, guarded_streams, is_stdout
from .flags import Parser, note_unused

COMMANDS = {
    "demo": "run the default scenario beside the baseline and the theory",
    "simulate": "the same for any scenario",
    "analyze": "find the angles in a recording",
    "receive": "run the whole receiver on a recording",
    "combine": "turn a recording of any waveform into one clean stream for each transmitter",
    "calibrate": "measure the elements' gains and phases from a source at a known angle",
    "phaser": "print live angles from an Analog Devices Phaser, or an emulator of one",
    "study": "compare receivers, your own among them, over any setting of a scenario",
    "reproduce": "draw the paper's figures, with our method beside theirs",
    "grc": "open GNU Radio Companion with these blocks",
    "doctor": "check the installation",
}
#: With one of these flags, a command finishes its files even if standard output fails.
_FILE_OUTPUTS = ("out", "plot", "csi")
_RECORDINGS = ("record", "record_elements")
#: Sent by `kill`, a closed terminal, Ctrl-\ and a limit on processor time.
_STOP_SIGNALS = (signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT, signal.SIGXCPU)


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


def main(words: Sequence[str] | None = None) -> int:
    """Run a command. Results go to stdout and the rest to stderr; a failure is one line."""
    # GNU Radio logs to stdout unless told otherwise, and BLAS's threads would compete with its own.
    os.environ.setdefault("GR_CONF_LOG_LOG_FILE", "stderr")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with guarded_streams() as stdout:
        try:
            _interrupt_on_stop_signals()
            return _run(sys.argv[1:] if words is None else words, stdout)
        except KeyboardInterrupt:
            problem, status = "interrupted", 130
        except BrokenPipeError:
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


def _interrupt_on_stop_signals() -> None:
    """Make them raise `KeyboardInterrupt`, so that partial files are removed as on Ctrl-C."""

    def interrupt(*_: object) -> None:
        # A closed terminal sends SIGHUP twice, and the second must not cut the clean-up short.
        signal.signal(signal.SIGHUP, lambda *_: None)
        raise KeyboardInterrupt

    for number in _STOP_SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN:  # as `nohup` leaves SIGHUP
            signal.signal(number, interrupt)


def _run(words: Sequence[str], stdout: GuardedStream) -> int:
    status, writes_file = 0, False
    with suppress(OutputError):
        args = _parse(words)
        files = [path for name in _FILE_OUTPUTS if (path := getattr(args, name, None))]
        writes_file = bool(files)
        stdout.is_essential = not writes_file
        if not (writes_file or any(getattr(args, name, None) for name in _RECORDINGS)):
            note_unused(args, *["force"] * hasattr(args, "force"), when="without an output file")
        # With --out /dev/stdout, rows must not be mixed into the samples.
        with redirect_stdout(sys.stderr if any(map(is_stdout, files)) else sys.stdout):
            status = args.main(args) or 0
        stdout.flush()
    if isinstance(stdout.error, BrokenPipeError):  # a reader such as `head` has seen enough
        return status if writes_file else 141
    if stdout.error:
        cause = str(stdout.error.strerror).lower()
        raise IssacError(f"cannot write to standard output ({cause}): redirect it elsewhere")
    return status
