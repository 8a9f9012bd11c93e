"""Random models with a planted solution set.

Each is plain in coordinates u, where x = shift + scale * (rotation @ u) with rational entries.
"""

import random

from flint import fmpq, fmpq_mat
from solution_oracle import Known

FLAT = ("face", "quadratic", "expanded", "quartic", "abs", "max")
CURVED = ("outside a sphere", "on a sphere", "hat")
ISOLATED = ("wells", "poles of a ball")


def _rotation(n, rng):
    """A product of two reflections."""
    product = identity = fmpq_mat([[int(i == j) for j in range(n)] for i in range(n)])
    for _ in range(2):
        v = fmpq_mat([[rng.choice([-3, -2, -1, 0, 1, 2, 3]) or int(i == 0)] for i in range(n)])
        product = product * (identity - v * v.transpose() * (2 / (v.transpose() * v)[0, 0]))
    return product


def _sum(terms):
    return " + ".join(terms) or "0"


def sphere_point(k, rng):
    """A rational point of the k-sphere, by stereographic projection."""
    t = [fmpq(rng.randint(-40, 40), 19) for _ in range(k)]
    size = sum(x * x for x in t)
    return [2 * x / (size + 1) for x in t] + [(size - 1) / (size + 1)]


def _expanded(rows, weights, shift):
    """The weighted sum of the squares of `rows @ (x - shift)`, multiplied out."""
    forms = [[*row, -sum(a * c for a, c in zip(row, shift))] for row in rows]
    names = [*(f"x{j}" for j in range(len(shift))), "1"]
    return _sum(
        f"({(1 + (i < j)) * sum(w * f[i] * f[j] for w, f in zip(weights, forms))})"
        + (f"*{names[i]}^2" if i == j else f"*{names[i]}*{names[j]}")
        for i in range(len(names))
        for j in range(i, len(names))
    )


def _formulas(kind, u, k, weights):
    """An objective whose minimum is zero, and the constraints."""

    def weighted(pattern, start):
        return [f"{w}*{pattern.format(v)}" for w, v in zip(weights[start:], u[start:])]

    radius, rest = _sum(f"{v}^2" for v in u[: k + 1]), _sum(weighted("{}^2", k + 1))
    return {
        "face": (_sum(weighted("{}", k)), [f"{v} >= 0" for v in u[k:]]),
        "quadratic": (_sum(weighted("{}^2", k)), []),
        "quartic": (_sum(weighted("{}^4", k)), []),
        "abs": (_sum(weighted("abs({})", k)), []),
        "max": (f"max({', '.join(weighted('{}', k))}, -({_sum(u[k:])}))", []),
        "outside a sphere": (f"{radius} - 1 + {rest}", [f"{radius} >= 1"]),
        "on a sphere": (rest, [f"{radius} = 1"]),
        "hat": (f"({radius} - 1)^2 + {rest}", []),
        "wells": (f"({radius} - 1)^2 + {rest}", []),
        "poles of a ball": (f"1 - {radius}", [f"{_sum(f'{v}^2' for v in u)} <= 1"]),
    }[kind]


def plant(kind, n, k, seed, spread=1, near=0):
    """A k-dimensional set in n > k variables, whose scales reach 10^-spread and 10^spread."""
    rng = random.Random(seed)
    k = 0 if kind in ISOLATED else k
    rotation = _rotation(n, rng)
    scale = [fmpq(10) ** rng.randint(-spread, spread) * rng.randint(1, 3) for _ in range(n)]
    shift = [s * fmpq(rng.randint(-30, 30), 10) for s in scale]
    reach = [(-fmpq(rng.randint(11, 30), 10), fmpq(rng.randint(11, 30), 10)) for _ in range(n)]
    weights = [rng.randint(1, 9) for _ in range(n)]
    rows = [[rotation[j, i] / scale[j] for j in range(n)] for i in range(n)]
    u = [f"({_sum(f'({a})*(x{j} - ({shift[j]}))' for j, a in enumerate(r) if a)})" for r in rows]
    if kind == "expanded":
        objective, constraints = _expanded(rows[k:], weights[k:], shift), []
    else:
        objective, constraints = _formulas(kind, u, k, weights)

    def turned(point):
        return (rotation * fmpq_mat(n, 1, [*point, *[0] * (n - len(point))])).entries()

    if kind in FLAT:  # the centre, and points on the way from it to the bounds
        points = [turned([])]
        for _ in range(12 * bool(k)):
            ray = turned([rng.randint(-99, 99) or 1 for _ in range(k)])
            end = min(sides[d > 0] / d for sides, d in zip(reach, ray) if d)
            points += [[t * d for d in ray] for t in (end, end * fmpq(rng.randint(1, 96), 97))]
    else:
        points = [turned(sphere_point(k, rng)) for _ in range(24 * bool(k))]
        points += [turned([1]), turned([-1])]

    optimum = fmpq(rng.randint(-50, 50), 10)
    bounds = {f"x{j}": tuple(str(shift[j] + scale[j] * end) for end in reach[j]) for j in range(n)}
    points = [[c + s * y for c, s, y in zip(shift, scale, point)] for point in points]
    dimensions = [k] if k or kind in FLAT else [0, 0]
    known = Known(bounds, f"{objective} + ({optimum})", constraints, optimum, points, dimensions)
    if near:
        known.solutions = points + [_stray(known, rng.choice(points), scale, near, rng) for _ in u]
    return known


def _stray(known, point, scale, near, rng):
    """A point near the edge of the near-optimal set, by bisection along a random ray."""
    ray = [s * fmpq(rng.randint(-99, 99), 99) for s in scale]
    step = fmpq(1)
    for _ in range(14):
        trial = [x + step * d for x, d in zip(point, ray)]
        point, step = trial if known.admits(trial, near) else point, step / 2
    return point
