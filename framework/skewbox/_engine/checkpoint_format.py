"""The checkpoint file: a NumPy `.npz` archive of plain arrays and a JSON header.

docs/long-runs.md describes formats 1 and 2. Every later release must read both.
"""

from __future__ import annotations

import contextlib
import json
import math
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import IO, Any

import numpy as np

from skewbox._base.errors import CheckpointError
from skewbox._numerics.cuts import SparseCuts, count_cuts
from skewbox._numerics.interval import Interval
from skewbox._numerics.skewed import MOST_DENSE, identities, is_implicit
from skewbox._parts.context import Incumbent
from skewbox._parts.statistics import Counts, RuleStatistics
from skewbox._parts.tables import Leaves, Nodes, Regions
from skewbox._parts.tolerances import Tolerances

FORMAT = 2
HEADER = "skewbox-checkpoint.json"  # the archive's first member
ATTACHED = "attached/"
FLOAT, INTEGER, BOOLEAN = "<f8", "<i8", "|b1"

# The type of each column, and how many of its axes run over the variables.
BOX_COLUMNS = {"lower": (FLOAT, 1), "upper": (FLOAT, 1), "bound": (FLOAT, 0), "depth": (INTEGER, 0)}
REGION_COLUMNS = BOX_COLUMNS | {
    "center": (FLOAT, 1),
    "alpha_lower": (FLOAT, 1),
    "alpha_upper": (FLOAT, 1),
    "ceiling": (FLOAT, 0),
    "feasible": (BOOLEAN, 0),
    "dimension": (INTEGER, 0),
}
TOLERANCES = ("near", "objective", "relative", "equality", "inequality")


@dataclass(frozen=True)
class Question:
    """What a search was asked: all that the soundness of its state depends on."""

    fingerprint: str
    variables: int
    relax_equalities: float
    tolerances: Tolerances
    domains: bool = True  # its regions were certified with the functions' domains as inequalities


@dataclass(eq=False)
class SavedSearch:
    """What a checkpoint holds."""

    question: Question
    leaves: Leaves
    incumbent: Incumbent | None
    lower_bound: float  # on the optimum
    counts: Counts = field(default_factory=Counts)
    version: int = FORMAT  # of the file that it was read from


def is_checkpoint(path: Path) -> bool:
    """Whether a file starts as a checkpoint of any format does. It may still be damaged."""
    with path.open("rb") as file:
        start = file.read(30 + len(HEADER))  # a member's name follows 30 bytes of the ZIP format's
    return start.startswith(b"PK\x03\x04") and start.endswith(HEADER.encode())


def write(
    file: IO[bytes],
    saved: SavedSearch,
    boxes: Sequence[Nodes],
    attached: Mapping[str, bytes] | None = None,
) -> None:
    """Write a search with these open boxes. No table is joined, since they may fill the memory."""
    question, leaves, tolerances = saved.question, saved.leaves, saved.question.tolerances
    header = {
        "format": FORMAT,
        "fingerprint": question.fingerprint,
        "variables": question.variables,
        "relax_equalities": question.relax_equalities,
        "goal": tolerances.goal,
        **{name: getattr(tolerances, name) for name in TOLERANCES},
        "rel_near": tolerances.rel_near,
        "domains": question.domains,
        "lower_bound": repr(float(saved.lower_bound)),
        "nodes": saved.counts.nodes,
        "rules": {label: asdict(figures) for label, figures in saved.counts.rules.items()},
        "engine": asdict(saved.counts.engine),
    }
    n, regions = question.variables, leaves.region_parts
    incumbents = [saved.incumbent] if saved.incumbent else []
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(HEADER, json.dumps(header), zipfile.ZIP_STORED)

        def put(name: str, kind: str, row: tuple[int, ...], pieces: Sequence[Any]) -> None:
            layout = {"descr": kind, "fortran_order": False, "shape": (sum(map(len, pieces)), *row)}
            # Deflating is slow. It pays where rows are long, and there may be very many boxes.
            packed = n > MOST_DENSE and not name.startswith("box")
            entry = f"{name}.npy" if packed else zipfile.ZipInfo(f"{name}.npy")
            with archive.open(entry, "w", force_zip64=True) as member:
                np.lib.format.write_array_header_1_0(member, layout)
                for piece in pieces:
                    member.write(np.asarray(piece, dtype=kind).tobytes())

        tables: Any
        for prefix, columns, tables in (
            ("box", BOX_COLUMNS, [*boxes, leaves.stuck]),
            ("region", REGION_COLUMNS, regions),
        ):
            for name, (kind, axes) in columns.items():
                put(f"{prefix}_{name}", kind, (n,) * axes, [getattr(t, name) for t in tables])
        if any(table.exact.any() for table in regions):
            put("region_exact", BOOLEAN, (), [table.exact for table in regions])
        put("region_cuts", INTEGER, (), [count_cuts(table.cuts) for table in regions])
        turned = [_are_turned(table.basis) for table in regions]
        put("region_turned", BOOLEAN, (), turned)
        put("bases", FLOAT, (n, n), [t.basis[rows] for t, rows in zip(regions, turned)])
        cuts = [part for table in regions for part in _sparse_cuts(table.cuts)]
        put("cut_entries", INTEGER, (), [np.diff(part.start) for part in cuts])
        put("cut_offset", FLOAT, (), [part.offsets for part in cuts])
        put("entry_variable", INTEGER, (), [part.index for part in cuts])
        put("entry_value", FLOAT, (), [part.values for part in cuts])
        put("incumbent_value", FLOAT, (), [[best.value] for best in incumbents])
        put("incumbent_lower", FLOAT, (n,), [best.witness.lower[None] for best in incumbents])
        put("incumbent_upper", FLOAT, (n,), [best.witness.upper[None] for best in incumbents])
        for name, content in (attached or {}).items():
            archive.writestr(ATTACHED + name, content)


def _are_turned(bases: Any) -> Any:
    """Which bases are not the identity."""
    if is_implicit(bases):
        return np.zeros(len(bases), dtype=bool)
    return (bases != identities(1, bases.shape[-1])).any(axis=(1, 2))


def _sparse_cuts(cuts: Any) -> list[SparseCuts]:
    """The cuts of some regions, in order and in few parts."""
    parts = [part for part in cuts.tolist() if len(part)]
    if parts and not any(isinstance(part, SparseCuts) for part in parts):
        parts = [np.concatenate(parts)]
    return [SparseCuts.of(part) for part in parts]


def attachments(path: Path) -> dict[str, bytes]:
    """What was saved beside the search. One that is damaged is left out, and so made again."""
    found = {}
    with zipfile.ZipFile(path) as archive:
        for name in (name for name in archive.namelist() if name.startswith(ATTACHED)):
            with contextlib.suppress(zipfile.BadZipFile):
                found[name.removeprefix(ATTACHED)] = archive.read(name)
    return found


def read(path: Path | IO[bytes]) -> SavedSearch:
    """What a checkpoint holds. Boxes that were given up on are open again."""
    try:
        with zipfile.ZipFile(path) as archive:
            header = json.loads(archive.read(HEADER))
            if header["format"] not in range(1, FORMAT + 1):
                raise CheckpointError(
                    f"the checkpoint {path} has format {header['format']!r}, and this release "
                    f"reads those up to {FORMAT}: upgrade Skewbox to resume it"
                )
            question = _question(header)
            return _search(header, question, _Arrays(archive, question.variables))
    except (CheckpointError, MemoryError):
        raise
    except Exception as error:  # zipfile and NumPy raise many kinds on a damaged file
        raise CheckpointError(
            f"the checkpoint {path} is damaged ({error}); delete it to start afresh"
        ) from error


def _question(header: Mapping[str, Any]) -> Question:
    if header["goal"] not in ("all", "value"):
        raise ValueError("unknown goal")
    numbers = {name: float(header[name]) for name in TOLERANCES}
    tolerances = Tolerances(header["goal"], **numbers, rel_near=float(header.get("rel_near", 0)))
    relaxation = float(header["relax_equalities"])
    return Question(
        str(header["fingerprint"]),
        int(header["variables"]),
        relaxation,
        tolerances,
        header.get("domains") is True,
    )


def _search(header: Mapping[str, Any], question: Question, arrays: _Arrays) -> SavedSearch:
    leaves, incumbent = Leaves.of(Nodes(**arrays.table("box", BOX_COLUMNS))), None
    columns = arrays.table("region", REGION_COLUMNS)
    counts = arrays.get("region_cuts", INTEGER, (), len(columns["bound"]))
    if (counts < 0).any() or (columns["alpha_lower"] > columns["alpha_upper"]).any():
        raise ValueError("a region is malformed")
    n, cuts = arrays.n, np.empty(len(counts), dtype=object)
    if header["format"] == 1:
        columns["basis"] = arrays.get("region_basis", FLOAT, (n, n), len(counts))
        rows = arrays.get("cuts", FLOAT, (n + 1,), int(counts.sum()))
    else:
        columns["basis"], rows = arrays.bases(len(counts)), arrays.cuts(int(counts.sum()))
    dense = np.empty((0, n + 1)) if isinstance(rows, SparseCuts) else rows
    for place, (end, count) in enumerate(zip(counts.cumsum().tolist(), counts.tolist())):
        sparse = isinstance(rows, SparseCuts) and count
        cuts[place] = rows.part(end - count, end) if sparse else dense[end - count : end]
    exact = np.zeros(len(cuts), dtype=bool)
    if "region_exact.npy" in arrays.archive.namelist():
        exact = arrays.get("region_exact", BOOLEAN, (), len(cuts))
    leaves.add_regions(Regions(**columns, cuts=cuts, exact=exact))
    best = arrays.table(
        "incumbent", {"lower": (FLOAT, 1), "upper": (FLOAT, 1), "value": (FLOAT, 0)}
    )
    if len(best["value"]):
        witness = Interval(best["lower"][0], best["upper"][0])
        incumbent = Incumbent(float(best["value"][0]), witness)
    rules = {label: _figures(each) for label, each in header["rules"].items()}
    if math.isnan(lower := float(header.get("lower_bound", "-inf"))):
        raise ValueError("lower_bound is malformed")
    done = Counts(int(header["nodes"]), rules, _figures(header.get("engine", {})))
    return SavedSearch(question, leaves, incumbent, lower, done, header["format"])


def _figures(saved: dict[str, Any]) -> RuleStatistics:
    """Each with the type of its default, which stands in for one that an older release lacked."""
    zeros = asdict(RuleStatistics())
    return RuleStatistics(**{key: type(zero)(saved.get(key, 0)) for key, zero in zeros.items()})


@dataclass(frozen=True)
class _Arrays:
    """The arrays of an archive, each checked as it is read."""

    archive: zipfile.ZipFile
    n: int

    def get(self, name: str, kind: str, row: tuple[int, ...], count: int | None) -> Any:
        with self.archive.open(f"{name}.npy") as member:
            while member.read(2**22):  # the CRC is compared at the end; trust no shape before that
                pass
            size = member.tell()
            member.seek(0)
            np.lib.format.read_magic(member)
            claimed, _, dtype = np.lib.format.read_array_header_1_0(member)
            if math.prod(claimed) * dtype.itemsize != size - member.tell():
                raise ValueError(f"{name} is not of the size that it claims")
            member.seek(0)
            array = np.lib.format.read_array(member, allow_pickle=False)
        shape = (len(array) if count is None else count, *row)
        if array.dtype != kind or array.shape != shape or np.isnan(array).any():
            raise ValueError(f"{name} is malformed")
        return array

    def bases(self, count: int) -> Any:
        turned, bases = self.get("region_turned", BOOLEAN, (), count), identities(count, self.n)
        if turned.any():
            bases = bases.copy()
            bases[turned] = self.get("bases", FLOAT, (self.n, self.n), int(turned.sum()))
        return bases

    def cuts(self, count: int) -> Any:
        """All cuts in order; sparse if there are many variables."""
        lengths = self.get("cut_entries", INTEGER, (), count)
        index = self.get("entry_variable", INTEGER, (), int(lengths.sum()))
        if (lengths < 0).any() or (index < 0).any() or (index >= self.n).any():
            raise ValueError("a cut is malformed")
        values = self.get("entry_value", FLOAT, (), len(index))
        offsets = self.get("cut_offset", FLOAT, (), count)
        cuts = SparseCuts(np.concatenate([[0], lengths.cumsum()]), index, values, offsets, self.n)
        return cuts if self.n > MOST_DENSE else np.asarray(cuts)

    def table(self, prefix: str, columns: Mapping[str, tuple[str, int]]) -> dict[str, Any]:
        table: dict[str, Any] = {}
        for name, (kind, axes) in columns.items():
            count = len(table["lower"]) if table else None
            table[name] = self.get(f"{prefix}_{name}", kind, (self.n,) * axes, count)
        if (table["lower"] > table["upper"]).any():
            raise ValueError(f"{prefix}_lower is above {prefix}_upper")
        return table
