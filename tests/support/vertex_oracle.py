"""Small linear programs, solved by enumerating their vertices in Python's own fractions."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations, product

from skewbox import Model

FAR = Fraction(10) ** 60  # stands for an infinite bound
BEYOND = Fraction(10) ** 40  # only a vertex on such a bound gets this far


def dot(row, point):
    return sum(a * x for a, x in zip(row, point))


def echelon(rows):
    """The nonzero rows of the reduced echelon form."""
    rows, done = [[Fraction(v) for v in row] for row in rows], []
    for column in range(len(rows[0]) if rows else 0):
        if pivot := next((row for row in rows if row[column]), None):
            rows.remove(pivot)
            pivot = [v / pivot[column] for v in pivot]
            rows, done = (
                [[v - row[column] * p for v, p in zip(row, pivot)] for row in group]
                for group in (rows, done)
            )
            done.append(pivot)
    return done


def solve_system(matrix, right):
    """The one solution of a square system, or None."""
    rows = echelon([[*row, b] for row, b in zip(matrix, right)])
    regular = len(rows) == len(matrix) and rows[-1][-2] == 1
    return tuple(row[-1] for row in rows) if regular else None


def dimension(points):
    return len(echelon([[a - b for a, b in zip(point, points[0])] for point in points]))


@dataclass
class Program:
    cost: list
    bounds: list  # of (lower, upper), None where infinite
    constraints: list  # of (row, lower, upper)

    def model(self):
        model = Model()
        x = [model.variable(f"x{j}", *ends) for j, ends in enumerate(self.bounds)]
        model.minimize(dot(self.cost, x))
        for row, lower, upper in self.constraints:
            if lower is not None and lower == upper:
                model.subject_to(dot(row, x) == lower)
                continue
            if lower is not None:
                model.subject_to(dot(row, x) >= lower)
            if upper is not None:
                model.subject_to(dot(row, x) <= upper)
        return model

    def vertices(self):
        n = len(self.bounds)
        slabs = self.constraints + [
            ([int(i == j) for i in range(n)], -FAR if lo is None else lo, FAR if hi is None else hi)
            for j, (lo, hi) in enumerate(self.bounds)
        ]
        corners = {
            solve_system([row for row, *_ in chosen], right)
            for chosen in combinations(slabs, n)
            for right in product(*({lo, hi} - {None} for _, lo, hi in chosen))
        }
        return [x for x in corners - {None} if all(holds(*slab, x) for slab in slabs)]


def holds(row, lower, upper, point):
    value = dot(row, point)
    return (lower is None or lower <= value) and (upper is None or value <= upper)


def in_region(point, region):
    """Whether a rational point lies in a region of a result, exactly."""
    offset = [x - Fraction(c) for x, c in zip(point, region["center"])]
    alpha = solve_system(region["basis"], offset)
    inside = all(float(lo) <= a <= float(hi) for a, (lo, hi) in zip(alpha, region["alpha"]))
    cuts = region["cuts"]
    return inside and all(dot(map(Fraction, cut["a"]), point) <= cut["b"] for cut in cuts)
