"""A user's own function in place of one of the receiver's steps."""

import sys
import traceback
from collections.abc import Callable, Mapping
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from .errors import IssacError


def is_function(choice: object) -> bool:
    """Whether a choice of method is a function or `FILE.py:function`, rather than a name."""
    return callable(choice) or (isinstance(choice, str) and ".py:" in choice)


class UserFunction:
    """A function, or `FILE.py:function`, whose faults are reported under its name.

    role: what it stands in for, such as "angle estimator".

    A file is read once, when this object is made. Its text goes with the object to other processes,
    so they run the same code whatever their working folder, and whatever is edited later.
    """

    def __init__(self, choice: Any, role: str) -> None:
        self._role = role
        self._choice: Callable[..., Any] | tuple[Path, bytes, str]
        self.name: str
        if isinstance(choice, UserFunction):
            self._choice, self.name = choice._choice, choice.name
        elif isinstance(choice, str):
            self._choice, self.name = _read(choice), choice
        else:
            self._choice, self.name = choice, getattr(choice, "__name__", type(choice).__name__)
        self._function()

    def __call__(self, *arguments: Any) -> np.ndarray:
        """The function's result as an array of finite numbers. It gets copies of arrays."""
        copies = [each.copy() if isinstance(each, np.ndarray) else each for each in arguments]
        function = self._function()
        try:
            result = function(*copies)
        except (Exception, SystemExit) as error:
            raise self.fault(_raised(error)) from error
        try:
            values = np.asarray(result)
        except ValueError:  # rows of unequal length
            values = np.asarray(None)
        if values.dtype.kind not in "iufc":
            raise self.fault(f"returned {type(result).__name__}: it must return numbers")
        if not np.isfinite(values).all():
            raise self.fault("returned NaN or infinity")
        return values

    def shaped(self, shape: tuple[int, ...], axes: str, *arguments: Any) -> np.ndarray:
        """The result, which must have this shape. `axes` names them for the message."""
        values = self(*arguments)
        if values.shape != shape:
            raise self.fault(f"returned the shape {values.shape}: it must be {axes} = {shape}")
        return values

    def fault(self, what: str) -> IssacError:
        return IssacError(f"the {self._role} {self.name} {what}")

    def _function(self) -> Callable[..., Any]:
        if callable(self._choice):
            return self._choice
        path, source, name = self._choice
        if not callable(function := getattr(_module(path, source), name, None)):
            raise IssacError(
                f"{path.name} has no function {name!r}: check the name after the colon"
            )
        return function


def chosen(choice: Any, named: Mapping[str, Any], role: str) -> Any:
    """One of the `named` methods, or a `UserFunction`."""
    if is_function(choice):
        return UserFunction(choice, role)
    if not isinstance(choice, str) or choice not in named:
        raise IssacError(
            f"the {role} must be one of {', '.join(named)}, a function or FILE.py:function, "
            f"not {choice!r}"
        )
    return named[choice]


def _read(reference: str) -> tuple[Path, bytes, str]:
    """The path, the text and the function's name of `FILE.py:function`."""
    file, _, name = reference.rpartition(":")
    path = Path(file).expanduser().resolve()
    if not path.is_file():
        raise IssacError(f"there is no file {file}, which {reference} names: check its path")
    try:
        return path, path.read_bytes(), name
    except OSError as error:
        raise IssacError(
            f"{file} cannot be read ({error.strerror}): check its permissions"
        ) from None


@lru_cache(64)
def _module(path: Path, source: bytes) -> ModuleType:
    """Each version of a file runs once in a process."""
    module = ModuleType(f"issac_user_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses look their module up there
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # for the modules beside it
    try:
        exec(compile(source, path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise IssacError(f"{path.name} {_raised(error)}") from error
    return module


def _raised(error: BaseException) -> str:
    """The exception, and the line of the user's code that led to it."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    own = [frame for frame in frames if not frame.filename.startswith("<frozen")]
    place = f" at {Path(own[0].filename).name}:{own[0].lineno}" if own else ""
    return f"raised {type(error).__name__}{place}: {' '.join(str(error).split())}"
