"""The outcome of a comparison."""

from __future__ import annotations

import itertools
import json
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

from numpy.typing import NDArray

from skewbox._base.extras import require
from skewbox._base.files import PathLike, write_atomically
from skewbox._compare import tables
from skewbox._compare.contradictions import contradiction
from skewbox._compare.run import Run, grouped
from skewbox._settings.record import plain

FORMAT = 1


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `skewbox.compare` returns."""

    runs: tuple[Run, ...]
    interrupted: bool = False  # Ctrl-C cut the last run short, or left some out

    @cached_property
    def contradictions(self) -> tuple[str, ...]:
        """A sentence for each pair of results that cannot both be true."""
        return tuple(
            f"{model}: {reason}"
            for model, runs in grouped(self.runs, "model").items()
            for a, b in itertools.combinations(runs, 2)
            if (reason := contradiction(a.result, b.result, (a.label, b.label)))
        )

    def rows(self) -> list[dict[str, Any]]:
        """A flat record of each run, as in the CSV; `pandas.DataFrame` takes the list as it is."""
        labels = dict.fromkeys(label for run in self.runs for label in run.result.stats.rules)
        rows = []
        for run in self.runs:
            row = _figures(run)
            for label in labels:
                rule = run.result.stats.rules.get(label)
                for column in ("boxes", "removed", "seconds", "gain", "work", "retired"):
                    row[f"{label}.{column}"] = getattr(rule, column, None)
            engine = run.result.stats.engine
            row |= {"engine.removed": engine.removed, "engine.retired": engine.retired}
            rows.append(row)
        return rows

    def summary(self) -> str:
        """The tables in plain text, and the contradictions if there are any."""
        return tables.summarize(self.runs, self.contradictions, self.interrupted)

    def to_csv(self, path: PathLike | None = None) -> str:
        """The rows as CSV, which are also written to `path` if one is given."""
        text = tables.as_csv(self.rows())
        if path is not None:
            write_atomically(path, text.encode())
        return text

    def to_json(self) -> str:
        """The text that `save` writes: each run's figures and configuration, but no regions."""
        runs = [
            _figures(run)
            | {"rules": {label: asdict(rule) for label, rule in run.result.stats.rules.items()}}
            | {"engine": asdict(run.result.stats.engine)}
            | run.result.record
            for run in self.runs
        ]
        document = {
            "format": FORMAT,
            "contradictions": self.contradictions,
            "interrupted": self.interrupted,
            "runs": runs,
        }
        return json.dumps(plain(document), indent=1) + "\n"

    def save(self, path: PathLike) -> None:
        """Write the comparison as JSON, atomically."""
        write_atomically(path, self.to_json().encode())

    def plot(self, *, path: PathLike | None = None) -> NDArray[Any]:
        """Draw the covers side by side and the count of regions against `eps`.

        Returns the matplotlib axes, a row for each model; the figure is saved to any `path`.
        """
        require("matplotlib", "plot")
        from skewbox._compare.figure import draw

        return draw(self.runs, bool(self.contradictions), path)

    def __repr__(self) -> str:
        return self.summary()


def _figures(run: Run) -> dict[str, Any]:
    result = run.result
    return {
        "model": run.model,
        "config": run.config,
        "eps": run.eps,
        "status": result.status,
        "lower": result.objective.lower,
        "upper": result.objective.upper,
        "nodes": result.stats.nodes,
        "regions": len(result.regions),
        "certified": int(result.regions.certified.sum()),
        "open_boxes": result.stats.open_boxes,
        "components": len(result.components),
        "seconds": result.stats.seconds,
    }
