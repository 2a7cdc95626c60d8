"""Parsing the command line, and telling the user of flags that the chosen mode does not use."""

import argparse
import re
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from ..errors import IssacError

# argparse would take a value such as -20,35 or -30:60 or -1e3 for a flag.
_NEGATIVE_VALUE = re.compile(r"-[\d.]+(e[-+]?\d+)?([,:].*)?")


class Parser(argparse.ArgumentParser):
    """Reports a wrong flag in one line, and records which flags the user typed.

    The result's `typed` maps each such flag's `dest` to its spelling.
    """

    def __init__(self, **options: Any) -> None:
        options["allow_abbrev"] = False
        super().__init__(**options)

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        words = _with_values_attached(sys.argv[1:] if args is None else args)
        parsed, rest = super().parse_known_args(words, namespace)
        actions = self._option_string_actions
        spellings = (word.partition("=")[0] for word in words)
        typed = {actions[flag].dest: flag for flag in spellings if flag in actions}
        parsed.typed = getattr(parsed, "typed", {}) | typed
        return parsed, rest

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see {self.prog} --help)\n")


def _with_values_attached(words: Sequence[str]) -> list[str]:
    attached: list[str] = []
    for word in words:
        if attached and re.fullmatch(r"--[\w-]+", attached[-1]) and _NEGATIVE_VALUE.fullmatch(word):
            attached[-1] += f"={word}"
        else:
            attached.append(word)
    return attached


def typed(args: argparse.Namespace, *names: str) -> list[str]:
    """The spellings of those flags, named by `dest`, that the user typed."""
    if unknown := [name for name in names if not hasattr(args, name)]:
        raise AttributeError(f"the command has no flags for {unknown}")
    return [args.typed[name] for name in names if name in args.typed]


def note_unused(args: argparse.Namespace, *names: str, when: str) -> None:
    """If any of these flags was typed, print once "Note: --flag has no effect WHEN." """
    if sentence := _no_effect(args, names, when):
        print(f"Note: {sentence}.", file=sys.stderr)
        args.typed = {name: flag for name, flag in args.typed.items() if name not in names}


def refuse_unused(args: argparse.Namespace, *names: str, when: str) -> None:
    """If any of these flags was typed, raise "--flag has no effect WHEN"."""
    if sentence := _no_effect(args, names, when):
        raise IssacError(sentence)


def _no_effect(args: argparse.Namespace, names: Sequence[str], when: str) -> str:
    if not (flags := typed(args, *names)):
        return ""
    *others, last = flags
    subject = f"{', '.join(others)} and {last} have" if others else f"{last} has"
    return f"{subject} no effect {when}"
