"""Turning boxes into regions."""

from __future__ import annotations

import numpy as np

from skewbox._numerics.interval import Interval, Mask
from skewbox._numerics.skewed import SkewedBoxes
from skewbox._parts.boxes import BoxBatch, Offer
from skewbox._parts.context import Context
from skewbox._parts.tables import Leaves, Nodes, Regions
from skewbox._proof.certify import Certifier

POINT = 1e-9  # relative


def retire(
    boxes: BoxBatch, offer: Offer, certifier: Certifier, cuts: bool, clip: Interval | None = None
) -> Regions | None:
    """Retire the boxes of an offer whose regions are certified, and return those regions.

    Sound because the offer's rule has proved that the boxes' solutions lie in the skewed boxes, and
    a cut removes no point that is feasible and within the cutoff.
    """
    context = certifier.context
    shared = len(offer.boxes) < len(offer.rows)
    which = np.zeros_like(offer.rows) if shared else np.arange(len(offer.rows))
    certificate = certifier.certify(offer.boxes, cuts, clip, None if clip is None else offer.nodes)
    boxes.shrink(certificate.within[which], offer.rows)
    boxes.raise_bound(certificate.floor[which], offer.rows)
    bound = boxes.bound[offer.rows]
    passed = boxes.alive[offer.rows] & certificate.passed[which]
    passed &= (bound >= context.least_bound) & (bound <= context.cutoff)
    passed &= context.problem.lattice.are_fixed(certificate.within)[which]
    if not passed.any():
        return None
    rows, which = offer.rows[passed], which[passed]
    boxes.alive[rows] = False
    origins = Nodes.of(boxes)[rows]
    if shared:
        origins, which = origins.hull(), which[:1]
    skewed = offer.boxes[which]
    return Regions(
        origins.lower,
        origins.upper,
        origins.bound,
        origins.depth,
        center=skewed.center,
        basis=skewed.basis,
        alpha_lower=skewed.alpha.lower,
        alpha_upper=skewed.alpha.upper,
        cuts=certificate.cuts(which),
        ceiling=certificate.ceiling[which],
        feasible=np.ones(len(which), dtype=bool),
        dimension=np.full(len(which), -1) if offer.dimension is None else offer.dimension[which],
        exact=np.full(len(which), offer.exact),
    )


def retire_with_more_cuts(boxes: BoxBatch, offer: Offer, certifier: Certifier) -> Regions | None:
    """Try the rest of an offer again, cut by its boxes' faces and by the ranges of its nodes."""
    context = certifier.context
    if len(offer.boxes) < len(offer.rows):
        return None
    left = np.flatnonzero((boxes.alive & (boxes.bound >= context.least_bound))[offer.rows])
    if not len(left):
        return None
    clip = _overhung_faces(boxes.box[offer.rows[left]], offer.boxes[left], context)
    if offer.nodes is None or certifier.inner_nodes is None:
        cut = (np.isfinite(clip.lower) | np.isfinite(clip.upper)).any(axis=1)
        left, clip = left[cut], clip[cut]
    return retire(boxes, offer[left], certifier, True, clip) if len(left) else None


def _overhung_faces(box: Interval, skewed: SkewedBoxes, context: Context) -> Interval:
    """The faces of each box beyond which its skewed box reaches far; the others are infinite.

    On a surface, the corners of a skewed box are its worst points, and other regions cover them.
    """
    hull = skewed.containing_box() & context.problem.bounds
    negligible = 1e-3 * min(context.tolerances.equality, context.tolerances.inequality)
    longest = box.width.max(axis=1, keepdims=True)
    margin = np.minimum(0.05 * box.width + 0.02 * longest, box.width + negligible)
    margin += 1e-14 * box.magnitude
    margin[:, context.problem.integer] = 0.0
    return box.where(hull.lower < box.lower - margin, hull.upper > box.upper + margin)


def as_they_are(boxes: BoxBatch, context: Context) -> Offer | None:
    """The boxes whose bound is close enough to the incumbent, offered as coordinate regions."""
    if (least := context.least_bound) == np.inf:
        return None
    ready = (boxes.bound >= least) & context.problem.lattice.are_fixed(boxes.box)
    return _coordinate_offer(boxes, ready)


def pinned_down(boxes: BoxBatch, context: Context) -> Offer | None:
    """The boxes that are a point, or little more than the incumbent's, and need no more rules."""
    if context.incumbent is None or (least := context.least_bound) == np.inf:
        return None
    if not (ready := boxes.alive & (boxes.bound >= least)).any():
        return None
    if context.problem.has_integers:
        points = ready & (boxes.lower == boxes.upper).all(axis=1)
        if points.any():
            return _coordinate_offer(boxes, points)
    point = context.incumbent.point
    reach = POINT * (1 + np.abs(point))
    ready &= ((boxes.lower >= point - reach) & (boxes.upper <= point + reach)).all(axis=1)
    return _coordinate_offer(
        boxes, ready & ((boxes.lower <= point) & (boxes.upper >= point)).all(1)
    )


def _coordinate_offer(boxes: BoxBatch, chosen: Mask) -> Offer | None:
    rows = np.flatnonzero(chosen)
    return Offer(rows, SkewedBoxes.from_boxes(boxes.box[rows]), None) if len(rows) else None


def merge_identical(regions: Regions) -> Regions:
    """One entry for a region, cuts and all, that stands for several boxes."""
    if len(regions) < 2:
        return regions
    shapes = np.hstack([regions.center, regions.alpha_lower, regions.alpha_upper])
    known: dict[bytes, int] = {}
    bases = regions.basis if regions.basis.strides[0] else shapes[:, :0]  # one basis for all
    group = np.array(
        [
            known.setdefault(shape.tobytes() + basis.tobytes() + cuts.tobytes(), len(known))
            for shape, basis, cuts in zip(shapes, bases, regions.cuts)
        ]
    )
    if len(known) == len(regions):
        return regions
    merged = regions[np.unique(group, return_index=True)[1]]
    np.minimum.at(merged.lower, group, regions.lower)
    np.maximum.at(merged.upper, group, regions.upper)
    np.minimum.at(merged.bound, group, regions.bound)
    return merged


def reopen_stale(leaves: Leaves, context: Context) -> Nodes:
    """Take back the regions that were certified against an incumbent since beaten."""
    leaves.prune(context.cutoff)
    regions = leaves.regions
    stale = regions.ceiling > context.greatest_ceiling
    leaves.region_parts = [regions[~stale]]
    return regions[stale].origins
