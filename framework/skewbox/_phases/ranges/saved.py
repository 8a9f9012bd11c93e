"""Keeping the ends of ranges, and the search for one of them, in a checkpoint."""

from __future__ import annotations

import hashlib
import io
import zipfile
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from typing import Any, NamedTuple

import numpy as np

from skewbox._base.errors import CheckpointError
from skewbox._engine import checkpoint_format
from skewbox._engine.checkpoint import Checkpoint
from skewbox._engine.checkpoint_format import Question, SavedSearch
from skewbox._numerics.interval import Interval
from skewbox._parts.context import Context, Incumbent
from skewbox._parts.ends import PointChecker
from skewbox._parts.range_bounds import RangeBounds
from skewbox._parts.tables import Leaves, Nodes
from skewbox._parts.tolerances import SolutionSet, Tolerances

ENDS, SEARCH = "ends.npz", "end.checkpoint"


class EndSearch(NamedTuple):
    """What the search for one end is asked. If it is resumed, it goes on with all three."""

    end: int
    tolerance: float
    box: Interval  # its problem's bounds


class SavedEnds:
    """A saved bound names the set that it was proved on, and is used only for a subset of that.

    Format 1 names none, so only its points are used. Points are checked again unless they passed
    at the same level, and under tolerances that were no wider.
    """

    def __init__(
        self, checkpoint: Checkpoint | None, checker: PointChecker, asked: Tolerances
    ) -> None:
        self._checkpoint, self._checker, self._known = checkpoint, checker, checker.known
        self._solutions, self._tolerances = asked.solutions, [asked.equality, asked.inequality]
        self._asked: EndSearch | None = None  # of the search that is `_packed`
        self._packed = b""
        if checkpoint is not None:
            self._digest = _digest(self._known)
            try:
                self._restore(checkpoint.attachments)
            except (ValueError, KeyError, IndexError, OSError, zipfile.BadZipFile) as error:
                message = f"the ranges in the checkpoint {checkpoint.path} are damaged ({error})"
                raise CheckpointError(message) from error

    @property
    def due(self) -> bool:
        return self._checkpoint is not None and self._checkpoint.due

    @property
    def has_search(self) -> bool:
        return self._asked is not None

    def save(self) -> None:
        if self._checkpoint is None:
            return
        known, content = self._known, io.BytesIO()
        points = {id(point): point for point in known.points if point is not None}
        place = {key: row for row, key in enumerate(points)}
        box = self._asked.box if self._asked else known.box
        np.savez(
            content,
            digest=self._digest,
            solutions=astuple(self._solutions),
            tolerances=self._tolerances,
            level=known.level,
            directions=known.weights[2 * len(known.quantities) :],
            lower=known.lower,
            best=known.best,
            endless=known.endless,
            points=np.reshape(list(points.values()), (-1, len(known.box))),
            point_of=np.array([place.get(id(point), -1) for point in known.points]),
            projected=known.projected,
            search_box=[box.lower, box.upper],
        )
        search = {SEARCH: self._packed} if self._asked else {}
        self._checkpoint.attach({ENDS: content.getvalue(), **search})

    def search(self, end: int) -> tuple[EndSearch, Leaves, Incumbent | None] | None:
        """The saved search, if it is for this end."""
        if self._asked is None or self._asked.end != end:
            return None
        saved = checkpoint_format.read(io.BytesIO(self._packed))
        return self._asked, saved.leaves, saved.incumbent

    def saver(self, asked: EndSearch) -> _Saver | None:
        return None if self._checkpoint is None else _Saver(self, asked)

    def keep_search(self, asked: EndSearch, packed: bytes) -> None:
        self._asked, self._packed = asked, packed
        self.save()

    def forget_search(self) -> None:
        self._asked, self._packed = None, b""

    def _restore(self, attachments: dict[str, bytes]) -> None:
        if ENDS not in attachments:
            return
        known, saved = self._known, np.load(io.BytesIO(attachments[ENDS]), allow_pickle=False)
        if saved["digest"] != self._digest:
            return
        old = SolutionSet(*saved["solutions"]) if "solutions" in saved else None
        proved = old is not None and old.includes(self._solutions)
        same = old == self._solutions and known.level == saved["level"]
        if same and (saved["tolerances"] <= self._tolerances).all():
            self._restore_points(saved)
            if SEARCH in attachments:
                question = checkpoint_format.read(io.BytesIO(attachments[SEARCH])).question
                end, tolerance = int(question.fingerprint), question.tolerances.objective
                self._asked = EndSearch(end, tolerance, Interval(*saved["search_box"]))
                self._packed = attachments[SEARCH]
        elif old is None or self._solutions.includes(old):
            self._checker.propose(saved["points"].reshape(-1, len(known.box)))
        for end, value in enumerate(saved["lower"][: len(known.lower)].tolist() if proved else ()):
            known.raise_bound(end, value)

    def _restore_points(self, saved: Any) -> None:
        known, points = self._known, saved["points"]
        known.projected = saved["projected"].reshape(-1, 2)
        known.add_directions(saved["directions"])
        known.best[:], known.endless[:] = saved["best"], saved["endless"]
        for end, row in enumerate(saved["point_of"].tolist()):
            known.points[end] = None if row < 0 else points[row]


@dataclass(frozen=True)
class _Saver:
    """Saves the search for one end."""

    saved: SavedEnds
    asked: EndSearch

    @property
    def due(self) -> bool:
        return self.saved.due

    def save(self, leaves: Leaves, boxes: Sequence[Nodes], context: Context) -> None:
        question = Question(str(self.asked.end), len(self.asked.box), 0.0, context.tolerances)
        search = SavedSearch(question, leaves, context.incumbent, context.lower_bound)
        checkpoint_format.write(content := io.BytesIO(), search, boxes)
        self.saved.keep_search(self.asked, content.getvalue())


def _digest(known: RangeBounds) -> str:
    """SHA-256 of the quantities as they are computed."""
    digest = hashlib.sha256()
    for quantity in known.quantities:
        tape = quantity.tape
        nodes = None if tape is None else (tape.nodes()[tape.variables :], tape.outputs.tolist())
        digest.update(repr((quantity.variable, nodes, quantity.guard)).encode())
    return digest.hexdigest()
