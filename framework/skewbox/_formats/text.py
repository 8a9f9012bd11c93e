"""Text files as people save them: compressed or not, in any usual encoding, with any line ends."""

from __future__ import annotations

import codecs
import gzip
import io
import os
import re
import unicodedata
import zlib

from skewbox._base.errors import ModelError
from skewbox._formats import limits

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LEGACY_BYTES = re.compile("[\udc80-\udcff]+")

# What word processors and input methods put in place of the characters of a formula.
_TYPOGRAPHY = str.maketrans(
    {
        **{chr(code): chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)},  # full-width forms
        **dict.fromkeys("\x85\xa0\u2028\u2029\u202f\u205f\u3000", " "),
        **dict.fromkeys(map(chr, range(0x2000, 0x200B)), " "),
        **dict.fromkeys("\u200b\u200e\u200f\u2060", ""),
        **dict.fromkeys("−–‐‑‒﹣", "-"),
        **dict.fromkeys("≤≦⩽", "<="),
        **dict.fromkeys("≥≧⩾", ">="),
        **dict.fromkeys("×∗⋅", "*"),
        **dict.fromkeys("÷∕", "/"),
        **dict.fromkeys("’′", "'"),
        "∞": "inf",
    }
)


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """A file's content, decompressed if it is gzip, and within the limit on size."""
    name = os.fspath(path)
    try:
        with open(path, "rb") as file:
            data = file.read(limits.MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise ModelError(f"{name}: cannot read the file: {cause.lower()}") from None
    if data.startswith(b"\x1f\x8b") and len(data) <= limits.MAX_FILE_BYTES:
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limits.MAX_FILE_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise ModelError(f"{name}: the gzip data is damaged: {error}") from None
    if len(data) > limits.MAX_FILE_BYTES:
        raise ModelError(f"{name}: the file is past the limit of {limits.MAX_FILE_BYTES >> 20} MiB")
    return data


def read_text(path: str | os.PathLike[str], *, guess: bool = True) -> str:
    """A file's text, with "\\n" for every line end. Raises `ModelError`, naming the file."""
    data = read_bytes(path)
    try:
        return decode(data, guess=guess)
    except ModelError as error:
        raise ModelError(f"{os.fspath(path)}: {error}") from None


def decode(data: bytes, *, guess: bool = True) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, or else Windows-1252, which serves for any comment.

    Without `guess`, the other bytes stay as surrogates, for `guess_legacy` to decode later.
    """
    encoding = _wide_encoding(data)
    if encoding:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            raise ModelError(f"the file is not text, or is damaged {encoding.upper()}") from None
    else:
        text = data.decode(errors="surrogateescape")
        if guess:
            text = guess_legacy(text)
    text = normalize_lines(text).rstrip("\x1a\0")  # DOS ends a file with Ctrl-Z
    if "\0" in text:
        raise ModelError("the file is not text")
    return text


def guess_legacy(text: str) -> str:
    """Text with one character of Windows-1252 for each byte that was not UTF-8."""
    return text if text.isascii() else _LEGACY_BYTES.sub(_decode_legacy, text)


def normalize_lines(text: str) -> str:
    """Text without byte-order marks, and with "\\n" for every line end."""
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")


def plain(text: str) -> str:
    """Text with ASCII for typographic signs and spaces, and one spelling for accented letters."""
    return text if text.isascii() else unicodedata.normalize("NFC", text.translate(_TYPOGRAPHY))


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, the zero bytes of ASCII characters give the width and the order away.
    head = data[:4096].rstrip(b"\0")
    zeros = tuple(2 * head[k::4].count(0) > len(head[k::4]) for k in range(4))
    return {
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
    }.get(zeros)  # type: ignore[arg-type]


def _decode_legacy(match: re.Match[str]) -> str:
    """Only what is not UTF-8, so that one legacy comment does not garble the names elsewhere."""
    return match[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")
