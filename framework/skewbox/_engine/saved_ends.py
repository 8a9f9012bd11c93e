"""Keeping the ends of ranges, and the search for one of them, in a checkpoint."""

from __future__ import annotations

import hashlib
import io
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from skewbox._base.errors import CheckpointError
from skewbox._engine import checkpoint_format
from skewbox._engine.checkpoint import Checkpoint
from skewbox._engine.checkpoint_format import Question
from skewbox._engine.state import Nodes, State
from skewbox._parts.reach import Reach
from skewbox._parts.tolerances import Tolerances

ENDS, SEARCH = "ends.npz", "end.checkpoint"


class SavedEnds:
    """What was saved is used only for the same quantities, and only up to the level that it had."""

    def __init__(self, checkpoint: Checkpoint | None, reach: Reach) -> None:
        self._checkpoint, self._reach = checkpoint, reach
        self._search: tuple[Question, State] | None = None
        self._packed: dict[str, bytes] = {}
        if checkpoint is not None:
            self._digest = _digest(reach)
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
        return self._search is not None

    def save(self) -> None:
        if self._checkpoint is None:
            return
        reach, content = self._reach, io.BytesIO()
        points = {id(point): point for point in reach.points if point is not None}
        place = {key: row for row, key in enumerate(points)}
        np.savez(
            content,
            digest=self._digest,
            level=reach.level,
            directions=reach.weights[2 * len(reach.quantities) :],
            lower=reach.lower,
            best=reach.best,
            endless=reach.endless,
            points=np.reshape(list(points.values()), (-1, len(reach.box))),
            point_of=np.array([place.get(id(point), -1) for point in reach.points]),
            shadow=reach.shadow,
        )
        self._checkpoint.attach({ENDS: content.getvalue(), **self._packed})

    def tolerance(self, end: int) -> float | None:
        """That of a saved search for this end, which must go on with it."""
        if self._search is None or self._search[0].fingerprint != str(end):
            return None
        return self._search[0].tolerances.objective

    def search(self, end: int) -> State | None:
        return None if self._search is None or self.tolerance(end) is None else self._search[1]

    def of_search(self, end: int, tolerance: float) -> _OneEnd | None:
        asked = Tolerances("value", objective=tolerance, relative=0.0)
        question = Question(str(end), len(self._reach.box), 0.0, asked)
        return None if self._checkpoint is None else _OneEnd(self, question)

    def keep_search(self, packed: bytes) -> None:
        self._packed = {SEARCH: packed}
        self.save()

    def forget_search(self) -> None:
        self._search, self._packed = None, {}

    def _restore(self, attachments: dict[str, bytes]) -> None:
        if ENDS not in attachments:
            return
        reach, saved = self._reach, np.load(io.BytesIO(attachments[ENDS]), allow_pickle=False)
        if saved["digest"] != self._digest or not reach.level <= saved["level"]:
            return
        same = reach.level == saved["level"]
        if same:
            reach.shadow = saved["shadow"].reshape(-1, 2)
            reach.add_directions(saved["directions"])
            reach.best[:], reach.endless[:], points = (
                saved["best"],
                saved["endless"],
                saved["points"],
            )
            for end, row in enumerate(saved["point_of"].tolist()):
                reach.points[end] = None if row < 0 else points[row]
        for end, value in enumerate(saved["lower"][: len(reach.lower)].tolist()):
            reach.raise_bound(end, value)
        if same and SEARCH in attachments:
            self._packed = {SEARCH: attachments[SEARCH]}
            self._search = checkpoint_format.read(io.BytesIO(attachments[SEARCH]))


@dataclass(frozen=True)
class _OneEnd:
    """Saves the search for one end."""

    saved: SavedEnds
    question: Question

    @property
    def due(self) -> bool:
        return self.saved.due

    def save(self, state: State, boxes: Sequence[Nodes]) -> None:
        content = io.BytesIO()
        checkpoint_format.write(content, self.question, state, boxes)
        self.saved.keep_search(content.getvalue())


def _digest(reach: Reach) -> str:
    """SHA-256 of the quantities as they are computed."""
    digest = hashlib.sha256()
    for quantity in reach.quantities:
        tape = quantity.tape
        nodes = None if tape is None else (tape.nodes()[tape.variables :], tape.outputs.tolist())
        digest.update(repr((quantity.variable, nodes, quantity.guard)).encode())
    return digest.hexdigest()
