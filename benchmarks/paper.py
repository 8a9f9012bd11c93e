"""Reproduces section 4 of Kearfott and Roy's paper: `python benchmarks/paper.py`."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

import skewbox
from skewbox.plugin import Context, Geometry, Incumbent, Interval, make_context
from skewbox_strategies import paper

# As the paper states it, the limit on D is a constraint, and the bounds only delimit the search.
MODEL = """variables A in [0,1000]; B in [0,2000]; C in [0,1250]; D in [0,2500];
minimize {}*A + 3.5*B + {}*C + 3.2*D;
constraints
  100*A + 50*B + 80*C + 40*D <= 200000;
  {}*A + 4*B + {}*C + 4*D >= 18000;
  40*D <= 100000;
end"""
OPTIONS = {"eps": 1e-2, "rel_eps": 0, "threads": 1}
NODE_LIMIT = 25_000
THICKNESS = 1.0  # at which the faces of Λ stop, to compare with the paper's


@dataclass(frozen=True)
class Example:
    name: str
    text: str
    minimizer: tuple[float, ...]
    papers_upper_bound: float

    def context(self, upper_bound: float) -> Context:
        basis = {"name": "svd", "scale": False}
        context = make_context(skewbox.parse(self.text), basis=basis, presolve=False, **OPTIONS)
        context.improve(Incumbent(upper_bound, Interval(self.minimizer) + Interval(-1e-9, 1e-9)))
        return context


EXAMPLES = [
    Example("Example 1", MODEL.format(10, 4, 12, 4.8), (2000 / 3, 0, 0, 2500), 14667.14175),
    Example("Perturbed", MODEL.format(10.1, 4.08, 12.4, 4.88), (8000 / 12.4, 0, 0, 2500), 14516.2),
]


def show(label: str, intervals: Interval) -> None:
    pairs = zip(np.ravel(intervals.lower), np.ravel(intervals.upper))
    print(f"  {label:32}" + "  ".join(f"[{lower:.6g}, {upper:.6g}]" for lower, upper in pairs))


def steps(example: Example) -> None:
    """The basis, the skewed box and Λ, with the paper's choice of active constraints."""
    upper_bound = skewbox.parse(example.text).solve(**OPTIONS).objective.upper
    context, points = example.context(upper_bound), np.array([example.minimizer])
    active = paper.nearly_active(context, points, within=1.0)
    frames = context.frames(Geometry(paper.gradient_matrix(context, points, active)))
    weak = int(frames.weak[0])
    print(f"{example.name}: optimum {upper_bound:.6f}, n_w = {weak}, n_s = {4 - weak}")
    for i, direction in enumerate(frames.basis[0].T, 1):
        print(f"  v{i:<31}" + "".join(f"{entry:9.4f}" for entry in direction.round(4) + 0.0))
    inner = paper.fit_skewed_boxes(context, points, frames.basis, active)
    show("skewed box", inner.alpha)
    outer = paper.inflate(context, inner, frames.weak, limit=THICKNESS)
    show("Λ", outer.alpha)
    show("its containing box", outer.containing_box())
    skewed = paper.mean_value_forms(context, outer).enclose(outer.alpha)[0]
    plain = context.evaluator.enclose(outer.containing_box()).functions[0]
    for label, function in (("objective", 0), ("return", 2), ("40 D", 3)):
        show(f"{label} on Λ", skewed[function])
        show(f"{label} on the containing box", plain[function])
    print(f"  {'ratio of objective widths':32}{plain.width[0] / skewed.width[0]:.0f}")
    show("Λ, unlimited", paper.inflate(context, inner, frames.weak).alpha)
    show(
        "Λ, one condition at a time",
        paper.inflate(context, inner, frames.weak, combine=False).alpha,
    )
    loose = example.context(example.papers_upper_bound)
    show("Λ, the paper's upper bound", paper.inflate(loose, inner, frames.weak).alpha)


def searches(example: Example) -> None:
    """The whole search, under each strategy."""
    for strategy in ("coordinate", "epsilon-inflation", "skewed-contraction", "skewed"):
        model = skewbox.parse(example.text)
        result = model.solve(strategy=strategy, node_limit=NODE_LIMIT, **OPTIONS)
        print(
            f"  {strategy:32}{result.status:8}{result.stats.nodes:7} nodes"
            f"{len(result.regions):7} regions"
        )


if __name__ == "__main__":
    for example in EXAMPLES:
        steps(example)
        searches(example)
