"""The error and the warning that users see, and the checks of plain arguments that raise them."""

import math
import numbers
import os
import sys
import warnings
from collections.abc import Collection


class InputError(ValueError):
    """Bad input. The message names the cause."""


class OutOfReach(InputError):
    """A valid question whose exact answer is past the evaluator's limits."""


class NeverSucceeds(InputError):
    """The state never gives an accepted result, so there is no output."""


class InputWarning(UserWarning):
    """Input that was usable, but was adjusted or may not mean what was intended."""


def warn(message: str) -> None:
    """Issue an `InputWarning` that points at the caller's own code."""
    package = os.path.dirname(__file__) + os.sep
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputWarning, stacklevel=level)


def shown(value: object) -> str:
    """A user's value, short enough to quote in a message."""
    if isinstance(value, int) and value.bit_length() > 128:
        return "a huge integer"
    text = str(value) if isinstance(value, numbers.Number) else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def counted(number: int, noun: str) -> str:
    """`number` and `noun`, in the plural unless there is one."""
    return f"{number} {noun}{'s' * (number != 1)}"


def interrupt_behind(error: SystemError) -> BaseException:
    """The Ctrl-C that Numba or igraph reported as `error`, or else `error` itself."""
    cause: BaseException | None = error
    while isinstance(cause, SystemError):
        cause = cause.__cause__
    return cause if isinstance(cause, KeyboardInterrupt) else error


def require_int(name: str, value: object, low: int, high: int | None = None) -> int:
    """`value` as an int between `low` and `high`, both included."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"{name} must be a whole number, not {shown(value)}")
    number = int(value)
    if number < low or (high is not None and number > high):
        allowed = f"at least {low}" if high is None else f"between {low} and {high}"
        raise InputError(f"{name} must be {allowed}, not {shown(value)}")
    return number


def require_real(name: str, value: object, low: float = 0.0, high: float = 1.0) -> float:
    """`value` as a finite float between `low` and `high`, both included."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name} must be a number, not {shown(value)}")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise InputError(
            f"{name} must be a finite number, not {'NaN' if number != number else number}"
        )
    if number < low == 0:
        raise InputError(f"{name} must not be negative, but is {number:g}")
    if not low <= number <= high:
        raise InputError(f"{name} must be between {low:g} and {high:g}, not {number:g}")
    return number


def require_choice(name: str, value: object, choices: Collection[str]) -> str:
    """`value`, if it is one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {shown(value)}")
    return value
