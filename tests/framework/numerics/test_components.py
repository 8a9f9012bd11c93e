import numpy as np
import pytest
from covers import boxes, grid, nodes, nothing, result_of, ring, rotation, skewed, turn
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.sparse.csgraph import connected_components

from skewbox._parts.tables import Regions
from skewbox._phases import merging

INF = np.inf


def same_partition(first, second):
    return ((first[:, None] == first) == (second[:, None] == second)).all()


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.integers(2, 300), st.integers(1, 4), st.integers(1, 12))
def test_boxes_are_grouped_as_by_trying_every_pair(seed, count, n, size):
    random = np.random.default_rng(seed)
    lower = random.integers(0, 40, (count, n)).astype(float)
    upper = lower + random.integers(0, size, (count, n))
    upper[random.random((count, n)) < 0.01] = INF
    lower[random.random((count, n)) < 0.01] = -INF
    touching = ((lower[:, None] <= upper) & (upper[:, None] >= lower)).all(axis=2)
    assert same_partition(
        Regions.components(boxes(lower, upper)), connected_components(touching)[1]
    )


def meet(regions, i, j):
    rows, room = [], []
    for k in (i, j):
        axes, cuts = regions.basis[k].T, regions.cuts[k]
        middle = axes @ regions.center[k]
        rows += [axes, -axes, cuts[:, :-1]]
        room += [middle + regions.alpha_upper[k], -middle - regions.alpha_lower[k], cuts[:, -1]]
    rows, room = np.vstack(rows), np.concatenate(room)
    return linprog(np.zeros(rows.shape[1]), rows, room, bounds=(None, None)).success


@pytest.mark.parametrize("seed", range(6))
def test_regions_that_meet_are_never_separated(seed):
    random, n, count = np.random.default_rng(seed), 2 + seed % 2, 9
    centers = random.uniform(0, 4, (count, n))
    normals = random.normal(size=(count, n))
    cuts = [[[*a, a @ c + 0.1]] * (k % 2) for k, (a, c) in enumerate(zip(normals, centers))]
    bases = [rotation(n, seed * count + k) for k in range(count)]
    regions = skewed(centers, bases, [2, *[0.3] * (n - 1)], cuts)
    label = Regions.components(regions)
    apart = [(i, j) for i in range(count) for j in range(i) if label[i] != label[j]]
    assert apart
    assert not any(meet(regions, i, j) for i, j in apart)


def test_diagonal_stripes_are_separated():
    centers = [[t + gap, t - gap] for gap in (0, 0.01, 0.02) for t in range(20)]
    label = Regions.components(skewed(centers, turn(np.pi / 4), [1.5, 1e-6]))
    assert label.tolist() == [0] * 20 + [1] * 20 + [2] * 20


@pytest.mark.parametrize(("limit", "expected"), [(0.49, [0, 1]), (0.5, [0, 0])])
def test_a_cut_separates_unless_it_touches(limit, expected):
    cuts = [[[1, 1, limit]], []]
    regions = skewed([[0, 0], [0.75, 0.75]], np.eye(2), [[2, 2], [1, 1]], cuts)
    assert Regions.components(regions).tolist() == expected


def test_disjoint_ranges_do_not_separate_regions_that_overlap():
    regions = skewed([[0, 0], [0.5, 0.5]], turn(np.pi / 4), [2, 0.1])
    regions.upper[0], regions.lower[1] = -0.5, 1.0
    assert Regions.components(regions).tolist() == [0, 0]


def test_concentric_rings_and_no_regions():
    label = Regions.components(Regions.join([ring(900), ring(900, radius=1.001)]))
    assert label.tolist() == [0] * 900 + [1] * 900
    assert len(Regions.components(nothing(3))) == 0


@pytest.mark.parametrize("n", [1, 3, 40])
def test_merged_boxes_hold_every_open_box(monkeypatch, n):
    monkeypatch.setattr(merging, "MOST_BOXES", 100)
    lower = np.random.default_rng(n).normal(size=(2000, n))
    upper = lower + 0.1
    lower[0, 0], upper[1, 0] = -INF, INF
    result = result_of(
        nothing(n),
        open_boxes=nodes(lower, upper),
        status="limit",
        message="Out of time.",
        bounds=(-INF, INF),
    )
    hull = result.regions.skewed.alpha
    assert 32 <= len(result.regions) <= 100
    assert ((hull.lower <= lower[:, None]) & (upper[:, None] <= hull.upper)).all(2).any(1).all()
    assert not result.regions.certified.any()
    assert result.stats.open_boxes == 2000


def radius(points):
    return np.linalg.norm(points, axis=1) - 1


def circle_in_space(points):
    return np.hypot(radius(points[:, :2]), points[:, 2])


def patches(long, short, thickness):
    """A cap of the unit sphere."""
    u, v = (g.ravel() for g in np.meshgrid(*(np.arange(-0.7, 0.7, s * 0.9) for s in (long, short))))
    normal = np.column_stack([np.sin(u) * np.cos(v), np.sin(v), np.cos(u) * np.cos(v)])
    east = np.column_stack([np.cos(u), 0 * u, -np.sin(u)])
    basis = np.stack([east, np.cross(normal, east), normal], axis=2)
    return skewed(normal, basis, [long, short, thickness])


SHAPES = {
    "point": (lambda: skewed([1, 2, 3], rotation(3), [1e-5, 1e-9, 1e-15]), [0]),
    "cluster": (lambda: grid(lambda x: np.maximum(radius(x * 200), 0) / 200, 2e-3, 2), [0]),
    "segment": (lambda: skewed([1, 2, 3], rotation(3), [4, 1e-8, 1e-15]), [1]),
    "thick segment": (lambda: skewed([1, 2], turn(1), [4, 0.02]), [1]),
    "one piece of a curve": (lambda: skewed([0, 0, 1], rotation(3), [1e-1, 1e-5, 1e-16]), [1]),
    "slim face": (lambda: skewed([1, 2, 3], rotation(3), [10, 1e-2, 1e-8]), [2]),
    "coarse ring": (lambda: ring(12), [1]),
    "ring": (lambda: ring(600, n=3), [1]),
    "ring of short pieces": (lambda: ring(9000), [1]),
    "cylinder": (lambda: ring(300, n=3, thin=2.0), [2]),
    "patches": (lambda: patches(0.2, 0.04, 0.01), [2]),
    "ring of squares": (lambda: grid(radius, 0.01, 2, thickness=2), [1]),
    "ring of cubes": (lambda: grid(circle_in_space, 0.02, 3, thickness=1.5), [1]),
    "sphere of cubes": (lambda: grid(radius, 0.07, 3), [2]),
    "disc of squares": (lambda: grid(lambda x: np.maximum(radius(x), 0), 0.07, 2), [2]),
    "ring and point": (lambda: Regions.join([skewed([2, 2], turn(0), 1e-9), ring(99)]), [1, 0]),
    "ray": (lambda: boxes([[0, 1]], [[INF, 1]]), [1]),
    "quadrant": (lambda: boxes([[0, -INF, 1]], [[INF, 0, 1]]), [2]),
    "given": (lambda: skewed([1, 2, 3], rotation(3), [4, 4, 1e-9], dimension=1), [1]),
    "given but tiny": (lambda: skewed([1, 2, 3], rotation(3), 1e-7, dimension=1), [0]),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_dimension(shape):
    make, expected = SHAPES[shape]
    result = result_of(make(), bounds=(-INF, INF))
    assert [component.dimension for component in result.components] == expected


def test_a_few_large_regions_outvote_many_scraps():
    scraps = skewed([[x, 0] for x in np.linspace(-1, 1, 30)], np.eye(2), 1e-3, dimension=2)
    line = skewed([0, 0], np.eye(2), [2, 1e-9], dimension=1)
    assert result_of(Regions.join([scraps, line])).components[0].dimension == 1


def test_a_variable_fixed_between_two_doubles_does_not_vary():
    ends = np.nextafter(0.1, 0), 0.1
    assert result_of(boxes([[ends[0]]], [[ends[1]]]), bounds=ends).unique
