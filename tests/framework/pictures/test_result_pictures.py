import numpy as np
import pytest
from covers import boxes, nodes, nothing, result_of, ring, rotation, skewed, turn
from scipy.spatial import ConvexHull

from skewbox._base.errors import ResultError

Figure = pytest.importorskip("matplotlib.figure").Figure

INF = np.inf


def drawn(result, *arguments, **options):
    return result.plot(*arguments, ax=Figure(figsize=(4, 3), dpi=60).add_subplot(), **options)


def blue_pixels(ax):
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    ax.get_legend().remove()
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba()).astype(int)
    return (pixels[..., 2] - pixels[..., 0] > 40).sum()


def area(ax):
    return ConvexHull(ax.collections[0].get_paths()[0].vertices).volume


def test_cuts_shape_the_outline():
    result = result_of(skewed([0, 0], np.eye(2), 2.0, [[[1, 1, 0]]]))
    assert area(drawn(result)) == pytest.approx(2)


def test_cuts_in_hidden_variables_shape_the_outline():
    cuts = [[[1, 1, 1, -2]]]  # leaves one corner of the cube
    result = result_of(skewed([0, 0, 0], np.eye(3), 2.0, cuts))
    assert area(drawn(result, ["x0", "x2"])) == pytest.approx(0.5)


def test_weak_directions_show_a_face_undistorted():
    result = result_of(skewed(np.arange(5), rotation(5), [4, 1, 1e-9, 1e-9, 1e-9]))
    assert area(drawn(result, kind="weak")) == pytest.approx(4)


@pytest.mark.parametrize(
    "regions",
    [
        skewed([0, 0], turn(1), [2, 1e-15]),
        skewed([[0, 0], [1, 1]], turn(1), 1e-15),
        skewed([0, 0], turn(1), [INF, 1e-15]),
        boxes([[0]], [[1]]),
        boxes([[0] * 6], [[0] * 5 + [INF]]),
    ],
    ids=["thin", "points", "unbounded", "one variable", "ranges"],
)
def test_every_region_is_visible(regions):
    assert blue_pixels(drawn(result_of(regions, bounds=(-INF, INF)))) > 15


def test_open_boxes_are_told_from_certified_regions():
    result = result_of(ring(9), open_boxes=nodes([[2, 2]], [[3, 3]]), status="limit")
    labels = [text.get_text() for text in drawn(result).get_legend().get_texts()]
    assert labels == ["open (1)", "certified (9)", "witness"]


def test_the_variables_that_vary_are_chosen():
    ax = drawn(result_of(boxes([[0, 1, 0, 2]], [[1, 1, 1, 2]]), names="ABCD"))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("A", "C")


@pytest.mark.parametrize("kind", ["regions", "weak", "ranges"])
def test_names_are_not_typeset(kind, tmp_path):
    result = result_of(ring(9), names=[r"$\nonsense{$", "a_b"])
    result.plot(kind=kind, path=tmp_path / "picture.SVG")
    assert r"$\nonsense{$" in (tmp_path / "picture.SVG").read_text()


def test_results_without_regions_still_give_a_picture():
    infeasible = result_of(nothing(2), status="infeasible", objective=(INF, INF))
    assert "Infeasible" in drawn(infeasible).get_title()
    assert len(drawn(result_of(nothing(2), goal="value")).get_yticks()) == 2


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"variables": ["x0", "y"]}, "no variable named 'y'"),
        ({"variables": ["x0", "x0"]}, "only once"),
        ({"variables": ["x0", "x1", "x2"], "kind": "regions"}, "one or two variables"),
        ({"kind": "pie"}, "not 'pie'"),
        ({"path": "picture.doc"}, "extension must be"),
    ],
)
def test_bad_requests(options, cause):
    with pytest.raises(ResultError, match=cause):
        drawn(result_of(ring(9, n=3)), **options)
