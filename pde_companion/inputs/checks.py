"""Our errors and warnings, and the checks on single values that raise them.

Each `check_...` function takes the name by which the user knows a value, so that its message can
say what is wrong and what to do about it. It returns the value in a plain form, such as a Python
float for any kind of real number.
"""

import difflib
import math
import numbers
import re
import reprlib
from collections.abc import Callable, Iterable
from typing import Any, SupportsFloat, TypeGuard

import numpy as np

LARGEST_FINITE = 1e300  # Anything larger counts as infinite, since it would soon overflow.
LARGEST_IN_LIST = 1e15
LONGEST_LIST = 1000
LONGEST_SHOWN = 60  # A message shows this many characters of a user's value.
LONGEST_COMPARED = 100  # Comparing more characters of a misspelt word would only be slow.


class InputError(ValueError):
    """A value, file or request that cannot be used. The message names it and the remedy."""


class UnknownKeywordError(InputError, TypeError):
    """A misspelt keyword. It is a TypeError too, as Python's own error for that would be."""


class UnknownAttributeError(InputError, AttributeError):
    """A misspelt attribute. It is an AttributeError too, as Mesa's own error for that would be."""


class AccuracyWarning(UserWarning):
    """The run goes on, but a result may mislead."""


def show(value: object) -> str:
    """A short, one-line form of a user's value, for a message."""
    if isinstance(value, np.generic):
        value = value.item()
    shortener = reprlib.Repr()
    shortener.maxstring = LONGEST_SHOWN
    shortener.maxother = LONGEST_SHOWN
    return " ".join(shortener.repr(value).split())


def suggest(word: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or all of them if none is near."""
    spellings = {each.lower(): each for each in known}
    nearest = difflib.get_close_matches(str(word)[:LONGEST_COMPARED].lower(), spellings, n=1)
    if nearest:
        return f"Did you mean {spellings[nearest[0]]!r}?"
    return f"Choose from {', '.join(spellings.values())}."


def check_keywords(given: Iterable[str], known: Iterable[str]) -> None:
    """Refuse the first of the given names that is not known."""
    known = list(known)
    for name in given:
        if name not in known:
            raise UnknownKeywordError(f"There is no parameter {show(name)}. {suggest(name, known)}")


def check_choice(name: str, value: object, choices: Iterable[str]) -> str:
    """Return the value if it is one of the choices."""
    choices = list(choices)
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} cannot be {show(value)}. {suggest(value, choices)}")
    return str(value)


def check_number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """Return a finite real number from `low` to `high` as a float. True and False are refused."""
    if not _is_finite_number(value):
        raise InputError(f"{name} is {show(value)}; give a finite number.")
    number = float(value)
    if number < low:
        positive = "a positive number, " if number <= 0 < low else ""
        raise InputError(f"{name} is {show(value)}; give {positive}at least {low:,.10g}.")
    if number > high:
        raise InputError(f"{name} is {show(value)}; give at most {high:,.10g}.")
    return number


def _is_finite_number(value: object) -> TypeGuard[SupportsFloat]:
    if isinstance(value, bool):
        return False
    if isinstance(value, int | float):  # An int may be too large to be converted to a float.
        return abs(value) < LARGEST_FINITE
    return isinstance(value, numbers.Real) and abs(float(value)) < LARGEST_FINITE


def check_count(name: str, value: Any, low: float = 1, high: float = math.inf) -> int:
    """Return a whole number from `low` to `high` as an int. It may be given as a float."""
    if not check_number(name, value, low, high).is_integer():
        raise InputError(f"{name} is {show(value)}; give a whole number.")
    return int(value)


def check_array(name: str, values: object) -> np.ndarray:
    """Return a fresh one-dimensional array of finite floats. A single column is accepted too."""
    array = _as_real_array(values)
    if array is None:
        raise InputError(f"{name} is {show(values)}; give an array of real numbers.")
    if array.shape[1:] == (1,):
        array = array[:, 0]
    if array.ndim != 1:
        raise InputError(f"{name} has shape {array.shape}; give a one-dimensional array.")
    is_finite = np.isfinite(array)
    if not is_finite.all():
        first_bad = int(np.argmin(is_finite))
        raise InputError(f"{name}[{first_bad}] is {array[first_bad]}; give finite numbers only.")
    return array


def _as_real_array(values: Any) -> np.ndarray | None:
    """The values as a new array of floats, or None if they are not real numbers."""
    try:
        if np.iscomplexobj(values):  # NumPy would drop the imaginary parts, with only a warning.
            return None
        return np.array(values, dtype=float, order="C")
    except (TypeError, ValueError):
        return None


def check_values(name: str, values: object) -> tuple[float, ...]:
    """Return a list of two or more numbers, given as a sequence or as text such as "1, 0.5, 0"."""
    if isinstance(values, str):
        values = _numbers_in_text(name, values)
    if isinstance(values, numbers.Real):
        values = [values]
    array = check_array(name, values)
    if not 2 <= len(array) <= LONGEST_LIST or np.abs(array).max() > LARGEST_IN_LIST:
        # Mesa's batch_run takes any list for values to sweep, and so passes on single numbers.
        raise InputError(
            f"{name} is {show(values)}; give 2 to {LONGEST_LIST:,} values of at most 1e15, "
            "as in [1, 0.5, 0]. In batch_run, put that list inside another."
        )
    return tuple(array.tolist())


def _numbers_in_text(name: str, text: str) -> list[float]:
    """Commas or spaces part the numbers. Brackets and a typeset minus sign are accepted."""
    bare = text.strip(" []()").replace("−", "-")
    try:
        return [float(word) for word in re.split(r"\s*,\s*|\s+", bare)]
    except ValueError:
        raise InputError(
            f"{name} is {show(text)}; give numbers with commas between, as in 1,0.5,0."
        ) from None


def check_positions(name: str, values: object, half_length: float) -> np.ndarray:
    """Return a fresh array of positions, which must all lie in the domain [-L, L]."""
    positions = check_array(name, values)
    is_outside = np.abs(positions) > half_length
    if is_outside.any():
        first_bad = int(np.argmax(is_outside))
        raise InputError(
            f"{name}[{first_bad}] is {positions[first_bad]}, outside the domain "
            f"[{-half_length:g}, {half_length:g}]; "
            "shift or rescale the positions, or raise half_length."
        )
    return positions


def evaluate(
    name: str, function: Callable[..., object], points: np.ndarray, *more: float
) -> np.ndarray:
    """Call a user's function at all the points, and check that it gives a finite number for each.

    Args:
        name: The parameter that the function was given for.
        function: It may be written for arrays or for single numbers.
        points: Its first argument.
        *more: Its second argument, the time, if it takes one.
    """
    result = _call_at_points(name, function, points, more)
    try:
        values = np.broadcast_to(np.asarray(result, dtype=float), points.shape).copy()
    except (TypeError, ValueError):
        raise InputError(
            f"The {name} function gave {show(result)}; return one number per point."
        ) from None
    is_finite = np.isfinite(values)
    if not is_finite.all():
        first_bad = np.argmin(is_finite)
        raise InputError(
            f"The {name} function gave {values[first_bad]} at {points[first_bad]:g}; "
            "return finite numbers only."
        )
    return values


def _call_at_points(
    name: str, function: Callable[..., object], points: np.ndarray, more: tuple[float, ...]
) -> object:
    """Try the whole array first. A function with `math.sin` or an `if` takes one at a time."""
    try:
        return function(points.copy(), *more)  # It gets a copy, in case it writes to its argument.
    except (TypeError, ValueError):
        try:
            return [function(point, *more) for point in points.tolist()]
        except (TypeError, ValueError) as error:
            arguments = "x and t" if more else "one number"
            raise InputError(
                f"The {name} function failed ({error}); it must take {arguments}."
            ) from error
