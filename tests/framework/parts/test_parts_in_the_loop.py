"""What the engine offers to every part, and what it does not do behind their backs."""

import numpy as np
import pytest

import skewbox
from skewbox.plugin import FathomingRule, Heuristic, Incumbents, SkewedBoxes, make_context

WELLS = skewbox.parse("variables x in [-2,2]; y in [-2,2]; minimize (x^2 - 1)^2 + (y - x)^2;")


class Recorder(FathomingRule):
    essential = True

    def __init__(self):
        self.boxes, self.recalled, self.prepared = {}, {}, []

    def prepare(self, context):
        self.prepared.append(context.problem)
        return len(self.prepared)

    def apply(self, boxes, context):
        assert context.prepared(self) == len(self.prepared)
        numbers = boxes.number.tolist()
        self.boxes |= dict(zip(numbers, zip(boxes.parent.tolist(), boxes.box.copy())))
        self.recalled |= dict(zip(numbers, boxes.recall("name")))
        boxes.remember("name", numbers)


def test_a_node_knows_its_parent_and_inherits_its_payload():
    rule = Recorder()
    WELLS.solve(rules=[rule, "range"], goal="value", heuristics=[], node_limit=60, threads=1)
    assert len(rule.boxes) == 60 and rule.boxes[0][0] == -1 and rule.recalled[0] is None
    for number, (parent, box) in list(rule.boxes.items())[1:]:
        assert rule.recalled[number] == parent
        assert box.within(rule.boxes[parent][1]).all()


def test_a_part_is_prepared_once_for_each_problem():
    rule = Recorder()
    for _ in range(2):
        WELLS.solve(rules=[rule, "range"], goal="value", threads=1)
    assert len(rule.prepared) == 2


def test_a_reformulated_context_follows_the_incumbent_and_a_derived_one_does_not():
    context = make_context(WELLS)
    same, other = context.reformulated(context.problem), context.derived(context.problem)
    Incumbents(context).probe(np.array([[1.0, 1.0]]))
    context.deadline = -np.inf
    assert (same.upper_bound, other.upper_bound) == (0, np.inf)
    assert same.expired and other.expired


def test_a_claim_hides_no_box_from_a_rule_of_the_user():
    class Claiming(FathomingRule):
        def apply(self, boxes, context):
            boxes.hints.claimed[:] = True

    rules = [Claiming, Recorder, "range"]
    stats = WELLS.solve(rules=rules, goal="value", node_limit=20, threads=1).stats
    assert stats.rules["Recorder"].boxes == stats.nodes and "range" not in stats.rules


@pytest.mark.parametrize(("final", "status"), [(False, "solved"), (True, "unresolved")])
def test_only_a_final_offer_ends_the_search_of_a_box(final, status):
    class Whole(FathomingRule):
        def apply(self, boxes, context):
            boxes.hand_over(SkewedBoxes.from_boxes(boxes.box.copy()), dimension=1, final=final)

    model = skewbox.parse(
        "variables x in [0,1]; y in [0,1]; minimize x + y; constraints x + 2*y >= 1; end"
    )
    rules = ["range", Whole]
    assert model.solve(rules=rules, threads=1, eps=0.01).status == status


def test_heuristics_are_chosen_by_configuration_and_not_trusted():
    class Guess(Heuristic):
        def search(self, boxes, context):
            Incumbents(context).probe(np.array([[0.0], [1.5]]))

    model = skewbox.parse("variables x in [0,2]; minimize x; constraints x^2 >= 2; end")
    options = {"rules": ["range"], "goal": "value", "node_limit": 3}
    assert model.solve(heuristics=[Guess], **options).objective.upper == 1.5
    assert model.solve(heuristics=[], **options).witness is None
    with pytest.raises(skewbox.ConfigError, match="multistart"):
        model.solve(heuristics=["multi-start"])
