"""Compiled loops for long files. They take on only what is plain, and leave the rest to the general code."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from workbench.compiled import FilledMatrix, FilledVector, Layout, kernel

POINT, COMMA = 1, 2
"""Flags for the decimal marks met in a column."""

_LINE_END, _TAB, _SPACE, _QUOTE, _PLUS, _MINUS, _ZERO, _NINE, _SMALL_E, _CAPITAL_E = b'\n\t "+-09eE'
_POINT, _COMMA = b".,"
_EXACT_DIGITS = 15
_POWERS = np.array([float(10**power) for power in range(23)])  # all that a float holds exactly
_HALVING = 2.0**27 + 1

_Text = Annotated[NDArray[np.uint8], Layout(1, "uint8")]
_Places = Annotated[NDArray[np.int32], Layout(1, "int32")]
_FilledPlaces = Annotated[NDArray[np.int32], Layout(2, "int32", filled=True)]


@kernel
def find_cells(
    text: _Text,
    separator: int,
    starts: _FilledPlaces,
    ends: _FilledPlaces,
    values: FilledMatrix,
    marks: Annotated[NDArray[np.uint8], Layout(1, "uint8", filled=True)],
    lines: Annotated[NDArray[np.int64], Layout(1, "int64", filled=True)],
) -> int:
    """Fill in where each cell lies, by column and row, and each row's line. `text` ends with a line end.

    A cell like -12.5 or 12,5 gets its value on the way, and its column's `marks` the POINT or COMMA met.
    Returns the number of rows that are not empty, or -1 unless each has the same columns and simple quotes.
    """
    # Unsigned places spare a test for a negative index at every character.
    one, at = np.uint64(1), np.uint64(0)
    width, row, line = len(starts), 0, 0
    spaced = separator == _SPACE
    while at < len(text):
        column, filled = 0, False
        while True:
            while text[at] == _SPACE or (spaced and text[at] == _TAB):
                at += one
            quoted = text[at] == _QUOTE
            start = at + np.uint64(quoted)
            closing = _QUOTE if quoted else separator
            first = end = start + np.uint64(text[start] == _MINUS != separator)
            digits, decimals, mark = 0, np.uint64(0), 0
            while _ZERO <= text[end] <= _NINE:
                digits, end = digits * 10 + (text[end] - _ZERO), end + one
            if (text[end] == _POINT or text[end] == _COMMA) and text[end] != closing:
                mark, end = POINT if text[end] == _POINT else COMMA, end + one
                point = end
                while _ZERO <= text[end] <= _NINE:
                    digits, end = digits * 10 + (text[end] - _ZERO), end + one
                decimals = end - point
            number_end = end
            while text[end] != closing and text[end] != _LINE_END:
                if spaced and text[end] == _TAB and not quoted:
                    break
                end += one
            at = end + np.uint64(quoted)
            if quoted and (text[end] == _LINE_END or (text[at] != separator and text[at] != _LINE_END)):
                return -1
            while end > number_end and text[end - one] <= _SPACE:
                end -= one
            filled |= bool(end > start)
            if column < width:
                starts[column, row], ends[column, row], values[column, row] = start, end, np.nan
                if end == number_end and np.uint64(mark > 0) < end - first <= _EXACT_DIGITS:
                    values[column, row] = digits / _POWERS[decimals] * (-1.0 if first > start else 1.0)
                    marks[column] |= mark
            elif end > start:
                return -1
            column += bool(end > start) or not spaced
            at += one
            if text[at - one] == _LINE_END:
                break
        if filled and column < width:
            return -1
        lines[row] = line
        row += filled
        line += 1
    return row


@kernel
def _quotient(digits: int, power: float) -> float:
    """`digits / power` for more digits than a float holds, or NaN if the rounding is too close to call."""
    high = float(digits)
    guess = high / power
    # Dekker's exact product gives what the guess leaves over.
    a, b = guess * _HALVING, power * _HALVING
    a, b = a - (a - guess), b - (b - power)
    product = guess * power
    error = ((a * b - product) + a * (power - b) + (guess - a) * b) + (guess - a) * (power - b)
    rest = ((high - product) - error + (digits - int(high))) / power
    margin = guess * 1e-24
    return guess + rest if guess + (rest - margin) == guess + (rest + margin) else np.nan


@kernel
def read_numbers(
    text: _Text,
    starts: _Places,
    ends: _Places,
    mark: int,
    other_mark: int,
    values: FilledVector,
) -> None:
    """Fill in just what `float` would give, or NaN. Either of the two marks is a decimal mark."""
    for row in range(len(starts)):
        at, end, value = starts[row], ends[row], np.nan
        negative = text[at] == _MINUS
        at += negative or text[at] == _PLUS
        digits, count, point = 0, 0, -1
        while at < end:
            if _ZERO <= text[at] <= _NINE and digits < 9 * 10**17:
                digits = digits * 10 + (text[at] - _ZERO)
                count += 1
            elif point < 0 and (text[at] == mark or text[at] == other_mark):
                point = count
            else:
                break
            at += 1
        power = 0 if point < 0 else point - count
        if at < end <= at + 5 and (text[at] == _SMALL_E or text[at] == _CAPITAL_E):
            sign, exponent = -1 if text[at + 1] == _MINUS else 1, 0
            at += 1 + (sign < 0 or text[at + 1] == _PLUS)
            count *= at < end
            while at < end and _ZERO <= text[at] <= _NINE:
                exponent = exponent * 10 + (text[at] - _ZERO)
                at += 1
            power += sign * exponent
        if count and at == end and abs(power) < len(_POWERS):
            if digits <= 2**53:
                value = digits / _POWERS[-power] if power < 0 else digits * _POWERS[power]
            elif power <= 0:
                value = _quotient(digits, _POWERS[-power])
        values[row] = -value if negative else value
