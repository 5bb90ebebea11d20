"""This is the compiled part of the LIBSVM reader. It takes plain lines only, and rounds every number as Python does.

Decimals go through Clinger's exact case or, failing that, the Eisel-Lemire algorithm (Lemire, "Number Parsing at a
Gigabyte per Second", 2021). Whatever is unusual or wrong is left to the caller.
"""

import math

import numpy as np

from arssn_bench.kernels.jit import jit

_NEWLINE, _SPACE, _TAB, _HASH, _COLON, _PLUS, _MINUS, _POINT, _ZERO, _NINE, _E, _Q, _I, _D = b"\n \t#:+-.09eqid"
_LOWER_CASE_BIT = 32
_MAX_DIGITS = 19  # as many as always fit in 64 bits
_MIN_POWER, _MAX_POWER = -342, 308

# Numba turns a mix of signed and unsigned integers into floats, so the constants are unsigned too.
_u = np.uint64
_LOW_HALF = _u(0xFFFFFFFF)


def _power_of_five(power: int) -> tuple[int, int]:
    """Return the leading 128 bits of 5**power, as a high and a low 64-bit word."""
    value = 5 ** abs(power)
    if power < 0:
        bits = value.bit_length()
        value = (1 << (bits + 127 if power >= -27 else 2 * bits + 128)) // value + 1
    return divmod((value << 128) >> value.bit_length(), 1 << 64)


_POWERS_OF_FIVE = np.array([_power_of_five(power) for power in range(_MIN_POWER, _MAX_POWER + 1)], np.uint64)
_EXACT_POWERS_OF_TEN = np.array([float(10**power) for power in range(23)])


@jit()
def _multiply(a: np.uint64, b: np.uint64) -> tuple[np.uint64, np.uint64]:
    """Return the 128-bit product of `a` and `b`, as a high and a low 64-bit word."""
    a_high, a_low, b_high, b_low = a >> _u(32), a & _LOW_HALF, b >> _u(32), b & _LOW_HALF
    middle = a_high * b_low + ((a_low * b_low) >> _u(32))
    carry = a_low * b_high + (middle & _LOW_HALF)
    return a_high * b_high + (middle >> _u(32)) + (carry >> _u(32)), a * b


@jit()
def _nearest_float(digits: np.uint64, power: int) -> float:
    """Return the float nearest to digits × 10**power, for digits > 0.

    Return NaN, which leaves the number to the caller, if it is too small to be a normal float, or is 2**1023 or more.
    """
    if not _MIN_POWER <= power <= _MAX_POWER:
        return math.nan
    shifted = 0
    for step in (32, 16, 8, 4, 2, 1):
        if digits >> _u(64 - step) == _u(0):
            digits <<= _u(step)
            shifted += step
    high, low = _multiply(digits, _POWERS_OF_FIVE[power - _MIN_POWER, 0])
    if high & _u(0x1FF) == _u(0x1FF):
        correction, _ = _multiply(digits, _POWERS_OF_FIVE[power - _MIN_POWER, 1])
        low += correction
        if correction > low:
            high += _u(1)
    top_bit = high >> _u(63)
    mantissa = high >> (top_bit + _u(9))
    exponent = ((217706 * power) >> 16) + 63 + np.int64(top_bit) - shifted
    if not -1022 <= exponent < 1023:
        return math.nan
    halfway = low <= _u(1) and -4 <= power <= 23 and mantissa << (top_bit + _u(9)) == high
    if halfway and mantissa & _u(3) == _u(1):
        mantissa -= _u(1)  # ties go to even
    return math.ldexp(float((mantissa + _u(1)) >> _u(1)), exponent - 52)  # type: ignore[arg-type]


@jit(inline=True)
def _is_gap(byte: int) -> bool:
    return (byte == _SPACE) | (byte == _TAB)


@jit(inline=True)
def _ends_row(byte: int) -> bool:
    return (byte == _NEWLINE) | (byte == _HASH)


@jit(inline=True)
def _scan_number(text: np.ndarray, position: int) -> tuple[float, int]:
    """Return the decimal number that starts at `position`, or NaN for anything else, and the position after it."""
    negative = text[position] == _MINUS
    if negative or text[position] == _PLUS:
        position += 1
    digits, significant, power = _u(0), 0, 0
    any_digit = after_point = truncated = False
    while True:
        byte = text[position]
        if _ZERO <= byte <= _NINE:
            any_digit = True
            if significant < _MAX_DIGITS:
                digits = digits * _u(10) + _u(byte - _ZERO)
                significant += int(digits != _u(0))
                power -= after_point
            else:
                truncated = truncated or byte != _ZERO
                power += not after_point
        elif byte == _POINT and not after_point:
            after_point = True
        else:
            break
        position += 1

    if text[position] | _LOWER_CASE_BIT == _E:
        position += 1
        sign = -1 if text[position] == _MINUS else 1
        if text[position] == _MINUS or text[position] == _PLUS:
            position += 1
        start, exponent = position, 0
        while _ZERO <= text[position] <= _NINE and position - start < 6:
            exponent = exponent * 10 + (text[position] - _ZERO)
            position += 1
        any_digit = any_digit and position > start
        power += sign * exponent

    if not any_digit or not (_is_gap(text[position]) or _ends_row(text[position])):
        value = math.nan
    elif digits == _u(0):
        value = 0.0
    elif digits <= _u(1 << 53) and -22 <= power <= 0:
        value = float(digits) / _EXACT_POWERS_OF_TEN[-power]
    else:
        value = _nearest_float(digits, power)
        if truncated and value != _nearest_float(digits + _u(1), power):
            value = math.nan
    return -value if negative else value, position


@jit()
def scan_lines(
    text: np.ndarray,
    position: int,
    line: int,
    row: int,
    max_index: int,
    labels: np.ndarray,
    lines: np.ndarray,
    offsets: np.ndarray,
    indices: np.ndarray,
    values: np.ndarray,
) -> tuple[int, int, int]:
    """Parse the bytes `text` from `position` on, and fill the arrays from row `row` on.

    `offsets`, `indices` and `values` are the parts of a CSR matrix. `labels` and `lines` get each row's label and line
    number. Stop at the end of the text, or at the start of the first line that isn't plain, and return the position,
    the line number and the next row there.

    `text` must end in a newline, which stops every inner loop, and the arrays must have room for all of it.
    """
    while position < len(text):
        line_start = position
        pair = np.int64(offsets[row])
        has_label = False
        while True:
            while _is_gap(text[position]):
                position += 1
            if _ends_row(text[position]):
                break
            index, is_query = 0, False
            if has_label:
                start = position
                is_query = text[position] == _Q and text[position + 1] == _I and text[position + 2] == _D
                position += 3 * is_query
                while not is_query and _ZERO <= text[position] <= _NINE and index <= max_index:
                    index = index * 10 + (text[position] - _ZERO)
                    position += 1
                if position == start or index > max_index or text[position] != _COLON:
                    return line_start, line, row
                position += 1
            value, position = _scan_number(text, position)
            if math.isnan(value):
                return line_start, line, row
            if not has_label:
                labels[row], lines[row], has_label = value, line, True
            elif not is_query:
                indices[pair], values[pair] = index, value
                pair += 1
        if has_label:
            row += 1
            offsets[row] = pair
        while text[position] != _NEWLINE:
            position += 1
        position += 1
        line += 1
    return position, line, row
