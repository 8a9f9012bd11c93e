import math
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from skewbox import PluginError
from skewbox._engine import store as store_module
from skewbox._engine.store import Store
from skewbox._parts.tables import Nodes
from skewbox_strategies.selection import BestFirst, DepthFirst


def nodes(bounds, first=0):
    """Boxes that carry a serial number as their depth and as their ends."""
    names = np.arange(first, first + len(bounds))
    ends = names[:, None].astype(float)
    return Nodes(ends, ends.copy(), np.array(bounds, dtype=float), names)


def held(store):
    return sorted(Nodes.join(store.contents()).depth.tolist())


BOUND = st.integers(0, 30)
STEP = st.one_of(
    st.tuples(st.just("push"), st.lists(BOUND, max_size=25)),
    st.tuples(st.just("pop"), st.integers(1, 9)),
    st.tuples(st.just("cut"), BOUND),
    st.tuples(st.just("prune"), st.none()),
)


@settings(max_examples=50)
@given(steps=st.lists(STEP, max_size=30))
@mock.patch.multiple(store_module, FRONT=4, CHUNK=3)
def test_the_store_agrees_with_a_dictionary(steps):
    store, oracle, cutoff, serial = Store(BestFirst(), nodes([])), {}, math.inf, 0
    for step, argument in steps:
        if step == "push":
            store.push(nodes(argument, serial))
            oracle |= dict(enumerate(argument, serial))
            serial += len(argument)
        elif step == "cut":
            cutoff = min(cutoff, argument)
        elif step == "prune":
            store.prune(cutoff)
            assert len(store) == sum(bound <= cutoff for bound in oracle.values())
        else:
            least = min(oracle.values(), default=math.inf)
            taken = store.pop(argument, cutoff)
            assert len(taken) <= argument and (taken.bound <= cutoff).all()
            assert (taken.lower[:, 0] == taken.depth).all()
            assert [oracle.pop(name) for name in taken.depth.tolist()] == taken.bound.tolist()
            assert least > cutoff or taken.bound.min(initial=math.inf) == least
        names = held(store)
        assert len(store) == len(names) == len(set(names))
        assert {name for name in oracle if oracle[name] <= cutoff} <= set(names) <= set(oracle)
        assert store.lower_bound() == min((oracle[name] for name in names), default=math.inf)


@pytest.mark.parametrize("selection", [BestFirst(), DepthFirst()])
def test_a_large_store_empties_in_order(selection):
    store = Store(selection, nodes(np.random.default_rng(0).random(20_000)))
    keys = []
    while store:
        taken = store.pop(256, math.inf)
        keys.append(np.sort(selection.priority(taken.bound, taken.depth)))
    keys = np.concatenate(keys)
    assert len(keys) == 20_000 and (np.diff(keys) >= 0).all()


def test_a_pop_ranks_a_bounded_number_of_boxes_however_many_are_stored():
    ranked = []

    class Counting(BestFirst):
        def priority(self, bound, depth):
            ranked.append(len(bound))
            return bound

    random = np.random.default_rng(0)
    store = Store(Counting(), nodes([]))
    for _ in range(200):
        store.push(nodes(random.random(512)))
        store.pop(256, math.inf)
    assert len(store) == 200 * 256 and max(ranked) <= 3072


def test_a_selection_that_raises_loses_no_box():
    store = Store(selection := BestFirst(), nodes(range(5000)))
    store.pop(10, math.inf)
    broken = mock.patch.object(selection, "priority", side_effect=KeyError)
    with broken, pytest.raises(PluginError, match="BestFirst"):
        store.pop(10, math.inf)
    assert held(store) == list(range(10, 5000)) and len(store) == 4990
