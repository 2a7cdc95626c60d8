"""A user's own function in place of one of the receiver's steps."""

import importlib.util
import sys
import traceback
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from .errors import IssacError


def is_function(choice: object) -> bool:
    """Whether a choice of method is a function or `FILE.py:function`, rather than a name."""
    return callable(choice) or (isinstance(choice, str) and ".py:" in choice)


class UserFunction:
    """A function, or `FILE.py:function`, whose faults are reported under its name.

    role: what it stands in for, such as "angle estimator".
    """

    def __init__(self, choice: Any, role: str) -> None:
        self._choice, self._role = choice, role
        self.name = choice if isinstance(choice, str) else getattr(choice, "__name__", repr(choice))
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
        # Looked up on each call, so that the object can be sent to another process by name.
        return self._choice if callable(self._choice) else _load(self._choice)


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


@cache
def _load(reference: str) -> Callable[..., Any]:
    file, _, name = reference.rpartition(":")
    path = Path(file).expanduser().resolve()
    specification = importlib.util.spec_from_file_location(f"issac_user_{path.stem}", path)
    if not (path.is_file() and specification and specification.loader):
        raise IssacError(f"there is no file {file}, which {reference} names: check its path")
    sys.modules[specification.name] = module = importlib.util.module_from_spec(specification)
    sys.path.append(str(path.parent))  # for the modules beside it
    try:
        specification.loader.exec_module(module)
    except (Exception, SystemExit) as error:
        raise IssacError(f"{file} {_raised(error)}") from error
    if not callable(function := getattr(module, name, None)):
        raise IssacError(f"{file} has no function {name!r}: check the name after the colon")
    return function


def _raised(error: BaseException) -> str:
    """The exception, and the line of the user's code that led to it."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    own = [frame for frame in frames if not frame.filename.startswith("<frozen")]
    place = f" at {Path(own[0].filename).name}:{own[0].lineno}" if own else ""
    return f"raised {type(error).__name__}{place}: {error}"
