"""Readers of model files. None evaluates a file's text as code."""

from __future__ import annotations

import importlib
import os
import re
from pathlib import PurePath

import skewbox
from skewbox._base.errors import ModelError
from skewbox._formats import limits
from skewbox._formats.source import Source
from skewbox._formats.text import decode, normalize_lines, read_bytes

_TEXT_FORMATS = {".mps": "mps", ".qps": "mps", ".lp": "lp"}
_MINIBEX_TEXT = re.compile(r"\bvariables\s[^;]{1,200};", re.IGNORECASE)
_MPS_START = re.compile(r"(?:\s++|\*.*+)*+(?:NAME|ROWS|OBJSENSE)\b")
_LP_START = re.compile(r"\s*+(?:\\|(?:min|max)(?:imi[sz]e|imum)?\b)", re.IGNORECASE)
_NL_START = re.compile(rb"(?:\xef\xbb\xbf)?[gb][0-9]++\s++[0-9]")


def read(path: str | os.PathLike[str]) -> skewbox.Model:
    """Read a model file, gzipped or not: MPS (`.mps`), LP (`.lp`), AMPL (`.nl`) or Minibex.

    With any other extension, the way the file starts tells its format.
    Raises `ModelError`, naming the file, the line and the cause.
    """
    name = os.fspath(path)
    if _MINIBEX_TEXT.search(name) and not os.path.exists(name):
        raise ModelError("this is a model's text, not the path of a file; see skewbox.parse")
    extension = PurePath(name.lower().removesuffix(".gz")).suffix
    data = read_bytes(name)
    if extension == ".nl" or (extension not in _TEXT_FORMATS and _NL_START.match(data)):
        from skewbox._formats.nl import read_nl

        return read_nl(name, data)
    with Source("", name).locating():
        text = decode(data)
    if text.lstrip().startswith("{"):
        raise ModelError(f"{name}: this is JSON, such as a saved result, and not a model")
    return _parse(Source(text, name), _TEXT_FORMATS.get(extension) or _format_of(text, extension))


def _format_of(text: str, extension: str) -> str:
    """Netlib's files have no extension, and an editor or a browser may add `.txt` to any."""
    if _MPS_START.match(text):
        return "mps"
    is_minibex = extension in (".bch", ".mbx") or _MINIBEX_TEXT.search(text)
    return "lp" if _LP_START.match(text) and not is_minibex else "minibex"


def parse(text: str) -> skewbox.Model:
    """Read a model from text in the Minibex format."""
    if not isinstance(text, str):
        raise ModelError(f"parse takes a model's text, not {type(text).__name__}; see skewbox.read")
    return _parse(Source(normalize_lines(text)), "minibex")


def _parse(source: Source, module: str) -> skewbox.Model:
    with source.locating():
        if not source.text.strip():
            raise ModelError("the model is empty")
        limits.check(source.text.count("\n"), limits.MAX_LINES, "lines")
        model: skewbox.Model = importlib.import_module(f"{__name__}.{module}").parse(source)
        source.line = 0
        if not model.variables:
            raise ModelError("the model has no variables")
    return model
