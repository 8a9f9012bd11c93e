"""Saving a search, and deciding whether a saved one can be continued."""

from __future__ import annotations

import logging
import time
from collections.abc import Sequence
from pathlib import Path

from skewbox._base.errors import CheckpointError, SkewboxError
from skewbox._base.files import check_writable, replacing
from skewbox._base.words import option
from skewbox._engine import checkpoint_format
from skewbox._engine.checkpoint_format import Question, SavedSearch
from skewbox._engine.worker import Job
from skewbox._model.fingerprint import fingerprint
from skewbox._model.model import Model
from skewbox._parts.context import Context
from skewbox._parts.statistics import Counts
from skewbox._parts.tables import Leaves, Nodes
from skewbox._parts.tolerances import Tolerances
from skewbox._proof.domains import has_domains

log = logging.getLogger("skewbox")


class Checkpoint:
    """The checkpoint file of one solve."""

    def __init__(self, path: str | Path, model: Model, job: Job, counts: Counts) -> None:
        check_writable(path)
        self.path = Path(path).absolute()  # a callback may change the working folder
        self._config = config = job.config
        relaxation = config.relax_equalities if job.problem.relaxed.any() else 0.0
        variables = len(job.problem.names)
        self._question = Question(fingerprint(model), variables, relaxation, config.tolerances())
        self._has_domains = has_domains(job.problem.tape)
        self._saved, self._counts, self._nodes = time.monotonic(), counts, 0
        self.attachments: dict[str, bytes] = {}  # saved beside the search, by name
        self._last: tuple[SavedSearch, Sequence[Nodes]] | None = None

    @property
    def due(self) -> bool:
        return time.monotonic() - self._saved >= self._config.checkpoint_interval

    def open(self) -> SavedSearch | None:
        """The search to go on from, if any. Refuses a file that saving would do harm to."""
        if not self._exists():
            if self._config.resume:
                log.warning("there is no checkpoint in %s yet: starting afresh", self.path)
            return None
        if not self._config.resume:
            raise CheckpointError(
                f"{self.path} holds an earlier search: go on from it with "
                f"{option('resume', 'True')}, or delete it to start afresh"
            )
        saved = checkpoint_format.read(self.path)
        asked, leaves = saved.question, saved.leaves
        if obstacle := _obstacle(asked, self._question):
            raise CheckpointError(f"cannot resume from {self.path}: {obstacle}")
        lax = self._has_domains and not asked.domains
        # Format 1 may call a region a continuum where `rel_near` of an optimum of 0 leaves a point.
        lax |= saved.version == 1 and asked.tolerances.rel_near > 0
        if lax or not _certificates_hold(asked.tolerances, self._question.tolerances):
            leaves.open, leaves.region_parts = Nodes.join([leaves.open, leaves.regions.origins]), []
        self.attachments = checkpoint_format.attachments(self.path)
        log.info(
            "resuming after %d nodes, with %d open boxes", saved.counts.nodes, len(leaves.open)
        )
        return saved

    def save(self, leaves: Leaves, boxes: Sequence[Nodes], context: Context) -> None:
        bounds = context.incumbent, context.lower_bound
        self._last = SavedSearch(self._question, leaves, *bounds, self._counts), boxes
        self._write()

    def attach(self, attachments: dict[str, bytes]) -> None:
        """Save the finished search again, with these beside it."""
        self.attachments = attachments
        self._write()

    def close(self) -> None:
        """Save the nodes that later phases have added to the count."""
        if self._counts.nodes != self._nodes:
            self._write()

    def _write(self) -> None:
        """Replace the file. A failure leaves the old one, and is not worth ending the run for."""
        if self._last is None:
            return
        try:
            with replacing(self.path) as file:
                checkpoint_format.write(file, *self._last, self.attachments)
        except (SkewboxError, MemoryError) as error:
            log.warning("the checkpoint was not saved: %s", str(error) or "the memory ran out")
        self._saved, self._nodes = time.monotonic(), self._counts.nodes

    def _exists(self) -> bool:
        """Whether the path holds a checkpoint. An empty file, as `mktemp` leaves, is none."""
        path = self.path
        try:
            if not path.exists() or (path.is_file() and not path.stat().st_size):
                return False
            if path.is_file() and checkpoint_format.is_checkpoint(path):
                return True
        except OSError as error:
            raise CheckpointError(f"cannot read {path}: {error.strerror}") from error
        raise CheckpointError(
            f"{path} is not a Skewbox checkpoint, or is damaged, and will not be overwritten"
        )


def _obstacle(old: Question, new: Question) -> str | None:
    """Why the old search may have discarded a point that the new one must keep, if it may.

    Under the goal `all`, only points that are not solutions are discarded, whatever the
    tolerances; fewer points are solutions with a smaller `near`. Under the goal `value`, so are
    those above a cutoff that is the objective's tolerance below the incumbent, and a wider
    tolerance only lowers that cutoff.
    """
    was, now = old.tolerances, new.tolerances
    if (old.fingerprint, old.variables) != (new.fingerprint, new.variables):
        return "it was made for another model"
    if old.relax_equalities != new.relax_equalities:
        return (
            f"it was made with relax_equalities = {old.relax_equalities!r}, "
            f"and {new.relax_equalities!r} gives another problem"
        )
    if was.goal == "value":
        if now.goal != "value":
            return "it was made with the goal 'value', which discards solutions"
        if not (now.objective >= was.objective and now.relative >= was.relative):
            return (
                "with the goal 'value', the objective's tolerances cannot be made smaller than "
                f"they were (eps = {was.objective!r}, rel_eps = {was.relative!r})"
            )
    elif now.goal == "all" and not was.solutions.includes(now.solutions):
        name = "near" if now.near > was.near else "rel_near"
        return (
            f"it was made with {name} = {getattr(was, name)!r}, "
            "and has discarded the points beyond that"
        )
    return None


def _certificates_hold(was: Tolerances, now: Tolerances) -> bool:
    """Whether the old regions are good enough. If not, the boxes they stand for are searched."""
    return (was.goal, was.solutions) == (now.goal, now.solutions) and all(
        getattr(now, name) >= getattr(was, name)
        for name in ("objective", "relative", "equality", "inequality")
    )
