"""Reading a saved result."""

from __future__ import annotations

import gzip
import json
import os
import zlib
from typing import Any

import numpy as np

from skewbox._base.errors import ResultError
from skewbox._base.files import PathLike
from skewbox._numerics.interval import Floats, Interval
from skewbox._numerics.skewed import SkewedBoxes
from skewbox._parts.statistics import RuleStatistics
from skewbox._parts.tolerances import Tolerances
from skewbox._result.cover import Cover
from skewbox._result.encoding import FORMAT
from skewbox._result.encoding_regions import IDENTITY, abridged, compacted
from skewbox._result.fields import Field, as_interval, in_order, to_array
from skewbox._result.reach_json import read_projection, read_tracked
from skewbox._result.records import Component, FlatDirection, Range, Ranges, Statistics
from skewbox._result.result import Result

STATUSES = ("solved", "infeasible", "unbounded", "limit", "unresolved")


def load_result(path: PathLike) -> Result:
    """The result that `Result.save` or `--json` wrote, exactly. It may be gzipped.

    Only the form of the file is checked here; `verify` checks what it claims.
    """
    try:
        with open(os.fspath(path), "rb") as file:
            lines = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            return decode(json.loads(b"".join(map(abridged, lines))))
    except (EOFError, zlib.error, gzip.BadGzipFile):
        cause = "its compressed data are damaged or cut short"
    except OSError as error:
        cause = error.strerror or str(error)
    except json.JSONDecodeError as error:
        cause = f"line {error.lineno}: not valid JSON ({error.msg})"
    except ResultError as error:
        cause = str(error)
    except (ValueError, RecursionError):
        cause = "not a JSON file"
    raise ResultError(f"cannot read the result {os.fspath(path)}: {cause}")


def decode(document: Any) -> Result:
    """A result from parsed JSON. Keys that are not known are ignored."""
    root = Field(document)
    version = root.get("format").of(int)
    if version > FORMAT:
        raise ResultError(
            f"it has format {version}, and this Skewbox reads up to {FORMAT}; upgrade Skewbox"
        )
    if version < 1:
        root.get("format").refuse("at least 1")
    names = tuple(name.of(str) for name in root.get("variables").items())
    if len(set(names)) < len(names):
        root.get("variables").refuse("distinct names")
    n = len(names)
    bounds = root.get("bounds", [["-inf", "inf"]] * n).box(n)
    witness, ranges, checksum = root.get("witness"), root.get("ranges"), root.get("checksum", "")
    components = tuple(
        Component(
            item.get("dimension").count(n),
            Ranges(names, item.get("ranges").box(n)),
            item.get("single", False).of(bool),
        )
        for item in root.get("components").items()
    )
    status, tolerances = (
        root.get("status").choice(*STATUSES),
        _tolerances(root.get("tolerances", {})),
    )
    sense = root.get("sense", "minimize").choice("minimize", "maximize", "none")
    ranged = names if ranges.of(list) or components or status == "solved" else ()
    unique = root.get("unique", _unique_by_shape(status, components, tolerances.near, sense))
    distinct = tuple(Ranges(names, box.box(n)) for box in root.get("distinct", []).items())
    if len(distinct) not in (0, 2):
        root.get("distinct").refuse("two boxes, or none")
    return Result(
        status=status,
        message=root.get("message").of(str),
        variables=names,
        objective=Range(*root.get("objective").array(2, finite=False).tolist()),
        witness=None if witness.value is None else Ranges(names, witness.box(n)),
        ranges=Ranges(ranged, ranges.box(len(ranged))),
        regions=_cover(root.get("regions"), names, bounds, len(components)),
        components=components,
        unique=None if unique.value is None else unique.of(bool),
        exact=root.get("exact", False).of(bool),
        attained=root.get("attained", False).of(bool),
        distinct=distinct,
        sense=sense,
        bounds=Ranges(names, bounds),
        tolerances=tolerances,
        relax_equalities=root.get("relax_equalities", 0).number(least=0),
        flat_directions=tuple(map(_flat_direction, root.get("flat_directions", []).items())),
        fingerprint=root.get("fingerprint", "").of(str),
        record=root.get("record", {}).of(dict),
        stats=_statistics(root.get("stats")),
        tracked=read_tracked(root.get("tracked", {}), n),
        projection=read_projection(root.get("projection", None)),
        integers=tuple(name.choice(*names) for name in root.get("integers", []).items()),
        _checksum=checksum.of(str),
        _seal=root.get("seal", "").of(str),
    )


def _unique_by_shape(
    status: str, components: tuple[Component, ...], near: float, sense: str
) -> bool | None:
    """The verdict of a file that has none: the first release read it off the components."""
    if status != "solved" or not components:
        return None
    if len(components) == 1 and components[0].dimension == 0:
        return True
    return None if near and sense != "none" else False


def _cover(field: Field, names: tuple[str, ...], bounds: Interval, components: int) -> Cover:
    regions, n = list(field.items()), len(names)
    skewed = SkewedBoxes.from_boxes(_boxes(regions, "alpha", n))
    rows = [row for row, region in enumerate(regions) if region.get(IDENTITY, 0).value != n]
    if given := [regions[row] for row in rows]:
        center, basis = _column(given, "center", n), _column(given, "basis", n, n)
        skewed = SkewedBoxes(skewed.center, skewed.basis.copy(), skewed.alpha)
        skewed.center[rows], skewed.basis[rows] = center, basis
    if all("ranges" in region.value for region in regions):
        ranges = _boxes(regions, "ranges", n)
    else:
        ranges = skewed.containing_box() & bounds
    cuts = np.empty(len(regions), dtype=object)
    cuts.fill(np.empty((0, n + 1)))
    for row, region in enumerate(regions):
        if planes := list(region.get("cuts").items()):
            offsets = _column(planes, "b", finite=False)
            cuts[row] = np.column_stack([_column(planes, "a", n), offsets])
    return Cover(
        names,
        *compacted(skewed, cuts),
        ranges,
        np.array([region.get("dimension").count(n) for region in regions], dtype=np.int64),
        np.array([region.get("certified").of(bool) for region in regions], dtype=bool),
        np.array([r.get("component").count(components - 1) for r in regions], dtype=np.int64),
    )


def _column(items: list[Field], key: str, *shape: int, finite: bool = True) -> Floats:
    """One key of every item, read all at once, and one by one only to name a wrong value."""
    fields = [item.get(key) for item in items]
    numbers = to_array([field.value for field in fields], (len(items), *shape), finite)
    if numbers is None:
        return np.array([field.array(*shape, finite=finite) for field in fields])
    return numbers


def _boxes(items: list[Field], key: str, n: int) -> Interval:
    pairs = _column(items, key, n, 2, finite=False)
    if not in_order(pairs):
        for item in items:
            item.get(key).box(n)  # raises at the first that is out of order
    return as_interval(pairs)


def _tolerances(field: Field) -> Tolerances:
    numbers = {
        key: field.get(key, getattr(Tolerances, key)).number(least=0)
        for key in (
            "near",
            "objective",
            "relative",
            "equality",
            "inequality",
            "rel_near",
            "range_eps",
        )
    }
    goal = field.get("asked", field.get("goal", "all").choice("all", "value"))
    return Tolerances(goal=goal.choice("all", "value", "ranges", "projection"), **numbers)


def _flat_direction(field: Field) -> FlatDirection:
    step = {name: value.number() for name, value in field.get("step").entries()}
    return FlatDirection(step, field.get("change").number(least=0))


def _statistics(field: Field) -> Statistics:
    return Statistics(
        field.get("nodes").count(),
        field.get("seconds").number(),
        field.get("open_boxes", 0).count(),
        {label: _rule_statistics(rule) for label, rule in field.get("rules", {}).entries()},
        _rule_statistics(field.get("engine", {})),
    )


def _rule_statistics(field: Field) -> RuleStatistics:
    counts = {name: field.get(name, 0).count() for name in ("boxes", "removed", "retired")}
    amounts: Any = {name: field.get(name, 0).number() for name in ("seconds", "gain", "work")}
    return RuleStatistics(**counts, **amounts)
