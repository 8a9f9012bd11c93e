"""The built-in cut generators, against enumeration and on textbook examples."""

import numpy as np
import pytest
from polytopes import polytope

import skewbox
from skewbox.plugin import CutGenerator, Roundings, Separation, make_context
from skewbox.testing import check_cut_generator


@pytest.mark.parametrize("name", ["gomory", "mir", "cover"])
def test_it_finds_cuts_and_they_lose_no_point(name):
    assert check_cut_generator(name, trials=12) >= 8


def deepest_cut(name, program, point, whole):
    model = skewbox.parse("variables n in [0,1]; minimize n;")
    separation = Separation(program, np.array(point), np.array(whole))
    with np.errstate(all="ignore"):
        rows, ceilings = separation.cuts(make_context(model, cuts=[name]).propose_cuts(separation))
    best = ((rows @ point - ceilings) / np.linalg.norm(rows, axis=1)).argmax()
    return np.append(rows[best], ceilings[best]) / np.abs(rows[best]).max()


def test_a_cover_of_a_knapsack():
    program = polytope([[(0, 5), (1, 5), (2, 5)]], [(-np.inf, 12)], [(0, 1)] * 3)
    assert deepest_cut("cover", program, [1, 1, 0.4], [True] * 3) == pytest.approx([1, 1, 1, 2])


def test_a_flow_cover():
    rows = [[(0, 1), (1, 1)], [(0, 1), (2, -4)], [(1, 1), (3, -4)]]
    limits, columns = [(-np.inf, 5), (-np.inf, 0), (-np.inf, 0)], [(0, 4)] * 2 + [(0, 1)] * 2
    cut = deepest_cut(
        "cover", polytope(rows, limits, columns), [4, 1, 1, 0.25], np.ones(4) == [0, 0, 1, 1]
    )
    assert cut == pytest.approx([1, 1, -1, -1, 3])


class Arbitrary(CutGenerator):
    def propose(self, separation, context):
        random, m = context.random, len(separation.pattern)
        multipliers = random.normal(size=(6, m)) * (random.random((6, m)) < 3 / m)
        multipliers[0, 0], multipliers[1] = np.nan, np.rint(3 * multipliers[1]) / 7
        return Roundings(multipliers, random.random((6, len(separation.values))) < 0.8)


def test_even_arbitrary_roundings_lose_no_point():
    assert check_cut_generator(Arbitrary(), trials=40) > 0


def test_the_check_catches_a_cut_that_is_one_rounding_too_deep(monkeypatch):
    cuts = Separation.cuts

    def too_deep(self, roundings):
        rows, ceilings = cuts(self, roundings)
        return rows, ceilings - 1e-9

    monkeypatch.setattr(Separation, "cuts", too_deep)
    with pytest.raises(AssertionError, match="loses the point"):
        check_cut_generator("gomory")


def test_a_malformed_answer_is_named():
    class Short(CutGenerator):
        def propose(self, separation, context):
            return Roundings(np.zeros((1, 1)), np.zeros((1, 1), dtype=bool))

    with pytest.raises(skewbox.PluginError, match="Short must return Roundings"):
        check_cut_generator(Short())
