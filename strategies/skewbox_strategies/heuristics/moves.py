"""Proposing values for the integer variables."""

from __future__ import annotations

import itertools

import numpy as np

from skewbox.plugin import Context, Floats, Interval, Mask, Problem
from skewbox_strategies.heuristics.starts import clip, rounded

MOST_STEPS = 60  # of a dive; with more integers, a step fixes several
MOST_NEIGHBOURS = 400


def dive(context: Context, boxes: Interval, points: Floats) -> Floats:
    """Fix the integers of each box in turn near its point, and propagate. Some boxes fail.

    High values go first, since switching one thing on tends to decide many others. Where a value
    is refuted, the next one on the other side is taken.
    """
    problem, n = context.problem, points.shape[1]
    boxes, together = problem.lattice.round_sides(boxes), 1 + problem.integer.sum() // MOST_STEPS
    ends = []
    for _ in range(3 * MOST_STEPS):
        points = clip(points, boxes)
        free = problem.integer & (boxes.lower < boxes.upper)
        going = free.any(axis=1)
        ends.append(points[~going])
        if not going.any() or context.expired:
            break
        boxes, points, free = boxes[going], points[going], free[going]
        count, whole = len(points), rounded(problem.integer, points)
        urgency = np.minimum(points - boxes.lower, 1.0) - 0.1 * np.abs(points - whole)
        order = np.argsort(np.where(free, -urgency, np.inf), axis=1, kind="stable")
        rows, first = np.arange(count), order[:, 0]
        value = whole[rows, first]
        upward = (points[rows, first] > value) | (value == boxes.lower[rows, first])
        upward &= value < boxes.upper[rows, first]
        trials = boxes[np.tile(rows, 3)].copy()
        several = rows[:, None], order[:, :together]
        trials[several] = _at(whole[several], trials[several], free[several])
        trials[rows + count, first] = Interval(value)
        trials[rows + 2 * count, first] = Interval(value + np.where(upward, 1.0, -1.0))
        nodes = context.propagate(trials)
        alive = ~nodes.holds_nothing().reshape(3, count)
        kept = alive.any(axis=0)
        boxes = problem.lattice.round_sides(nodes[(alive.argmax(axis=0) * count + rows)[kept], :n])
        points = points[kept]
    return np.concatenate(ends)


def _at(values: Floats, sides: Interval, chosen: Mask) -> Interval:
    return Interval(np.where(chosen, values, sides.lower), np.where(chosen, values, sides.upper))


def neighbours(problem: Problem, point: Floats) -> Floats:
    """The point with one integer moved by one, or with one unit moved within an equality."""
    columns = np.flatnonzero(problem.integer)
    rising = columns[point[columns] < problem.inner_bounds.upper[columns]]
    falling = columns[point[columns] > problem.inner_bounds.lower[columns]]
    moves = [(j, -1) for j in rising.tolist()] + [(-1, j) for j in falling.tolist()]
    ups, downs = set(rising.tolist()), set(falling.tolist())
    for row in np.flatnonzero(problem.equality).tolist():
        if (function := problem.linear[row]) and len(moves) < MOST_NEIGHBOURS:
            terms = function.coefficients
            pairs = itertools.product(terms.keys() & ups, terms.keys() & downs)
            moves += itertools.islice(
                ((i, j) for i, j in pairs if terms[i] == terms[j]), MOST_NEIGHBOURS
            )
    up, down = np.array([(-1, -1), *moves[:MOST_NEIGHBOURS]]).T
    points = np.tile(np.append(point, 0.0), (len(up), 1))  # the last column takes idle moves
    points[np.arange(len(up)), up] += 1
    points[np.arange(len(up)), down] -= 1
    points = points[:, :-1]
    return clip(points, problem.inner_bounds)
