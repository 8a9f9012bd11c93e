"""The lines of a file and the values in them. Whatever is malformed raises `Refusal`."""

from __future__ import annotations

import gzip
import json
import math
import re
import zlib
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, BinaryIO, NoReturn

from flint import fmpq

LONGEST_CLAIM, LONGEST_STEP = 2**27, 2**24  # bytes
MOST_BITS = 2**17  # in a numerator or a denominator
RATIONAL = re.compile(r"-?[0-9]{1,39000}(/[1-9][0-9]{0,38999})?")

End = Fraction | float  # of a range in the claim; Python compares the two types exactly


class Refusal(Exception):
    """The file does not prove its claim."""


def require(holds: object, reason: str) -> None:
    if not holds:
        raise Refusal(reason)


def lines(file: BinaryIO) -> Iterator[Any]:
    """The JSON value on each line of a gzipped file."""
    decoder = json.JSONDecoder(parse_constant=_no_constant, object_pairs_hook=_without_repeats)
    longest = LONGEST_CLAIM
    try:
        with gzip.open(file) as text:
            while line := text.readline(longest + 1):
                require(len(line) <= longest, f"it is longer than {longest:,} bytes")
                yield decoder.decode(line.decode())
                longest = LONGEST_STEP
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise Refusal(f"the file is damaged, cut short or not gzipped ({error})") from None
    except RecursionError:
        raise Refusal("it is nested too deeply") from None
    except ValueError as error:
        raise Refusal(f"it is not JSON ({getattr(error, 'msg', error)})") from None


def _no_constant(name: str) -> NoReturn:
    raise Refusal(f"{name} is not a number")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    require(len(table := dict(pairs)) == len(pairs), "a key occurs twice")
    return table


def array(value: Any, length: int | None = None) -> list[Any]:
    if type(value) is not list or length not in (None, len(value)):
        raise Refusal("expected a list" if length is None else f"expected a list of {length}")
    return value


def record(value: Any, *keys: str) -> list[Any]:
    """The entries of an object that has just these keys, so that it says nothing unchecked."""
    if type(value) is not dict or value.keys() != set(keys):
        raise Refusal(f"expected an object with the keys {', '.join(keys)}")
    return [value[key] for key in keys]


def name(value: Any) -> str:
    require(type(value) is str and value, "expected a name")
    return value


def index(value: Any, count: int) -> int:
    if type(value) is not int or not 0 <= value < count:
        raise Refusal(f"expected an index below {count}")
    return value


def double(value: Any) -> float:
    """A JSON number, which stands for the nearest double."""
    if type(value) is float and math.isfinite(value):
        return value
    require(type(value) is int and abs(value) <= 2**53, "expected a finite double")
    return float(value)


def rational(value: Any) -> fmpq:
    """A string such as "-24/5", or a double."""
    if type(value) is not str:
        return fmpq(*double(value).as_integer_ratio())
    require(RATIONAL.fullmatch(value), "expected a rational number")
    return fmpq(value)


def end(value: Any) -> End:
    """A rational, "inf" or "-inf"."""
    if value in ("inf", "-inf"):
        return float(value)
    return fraction(rational(value)) if type(value) is str else double(value)


def ends(value: Any) -> tuple[End, End]:
    lower, upper = array(value, 2)
    return end(lower), end(upper)


def fraction(number: fmpq) -> Fraction:
    return Fraction(int(number.p), int(number.q))


def modest(number: fmpq) -> fmpq:
    """The number, unless it is so long that arithmetic on it could take for ever."""
    require(number.height_bits() <= MOST_BITS, "a number grows too long")
    return number
