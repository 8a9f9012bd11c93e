"""A few seeds of benchmarks/campaign, and proof that its judge convicts false results."""

from dataclasses import replace
from fractions import Fraction
from random import Random

import numpy as np
import pytest
from benchmarks.campaign.cases import Case, in_other_units, make_case
from benchmarks.campaign.certified import certify
from benchmarks.campaign.claims import claim_faults, contradictions
from benchmarks.campaign.integers import make_integer_case
from benchmarks.campaign.judge import Judge
from benchmarks.campaign.oracle import exact_values
from benchmarks.campaign.probes import rule_faults
from benchmarks.campaign.questions import SCENARIOS, question_faults, run_question_trial
from benchmarks.campaign.scip import scip_point
from benchmarks.campaign.trials import Trial, run_trial

import skewbox

DISC = "variables x in [-2, 2]; y in [-2, 2]; minimize {}; constraints x^2 + y^2 <= {}; end"


@pytest.mark.parametrize("seed", range(6, 14))
def test_no_guarantee_is_broken_on_a_random_model(seed):
    trial = run_trial(make_case(seed), seed, nodes=16, seconds=60)
    assert not trial.faults, trial.case.text
    assert len(trial.runs) == 3


@pytest.mark.parametrize("seed", range(2, 10))
def test_a_random_integer_model_agrees_with_enumeration(seed):
    trial = run_trial(make_integer_case(seed), seed, nodes=64, seconds=60)
    assert not trial.faults, trial.case.text
    assert len(trial.runs) == 3


@pytest.mark.parametrize("seed", range(len(SCENARIOS), 2 * len(SCENARIOS)))
def test_ranges_projections_and_resumes_hold_the_known_set(seed):
    trial = run_question_trial(seed, nodes=30, seconds=60)
    assert trial.runs and not trial.faults, trial.case.text


@pytest.mark.parametrize("objective", ["0", "0*x0^2"], ids=["polygon", "cells"])
def test_the_judge_convicts_a_range_and_a_projection_that_are_cut(objective):
    text = "variables x0 in [0, 1]; x1 in [0, 1]; minimize {}; constraints x0 + x1 <= {}; end"
    corner = [(Fraction(1), Fraction(1))]
    case, track = Case(text.format(objective, 2), members=corner), {"p": "x0", "q": "x0 + x1"}
    smaller = skewbox.parse(text.format(objective, 1.5))
    result = smaller.solve(goal="projection", track=track, range_eps=0.1, threads=1)
    with np.errstate(all="ignore"):
        faults = "; ".join(question_faults(case, result, track))
    assert "q is 2.0 at a solution" in faults and "the projection misses [1.0, 2.0]" in faults


@pytest.mark.parametrize("seed", range(20, 36))
def test_no_rule_loses_a_planted_solution(seed):
    assert not list(rule_faults(make_case(seed), seed))


def test_the_probes_convict_a_rule_that_drops_ties(monkeypatch):
    def careless(rule, boxes, context):
        boxes.discard(context.objective.enclose(boxes).lower >= context.cutoff)

    monkeypatch.setattr("skewbox_strategies.rules.hc4.HC4.apply", careless)
    case = Case(DISC.format("x^2", "1"), {}, Fraction(0), [(Fraction(0), Fraction(0))])
    [fault] = rule_faults(case, 0)
    assert "hc4" in fault


@pytest.mark.parametrize("case", [make_case(6), make_case(9), make_integer_case(3)])
def test_a_certificate_agrees_with_what_is_known(case):
    trial = Trial(case)
    assert certify(trial, nodes=16, seconds=60) != "none" and not trial.faults


def test_a_certificate_convicts_a_false_result():
    trial = Trial(Case(DISC.format("x", "1")))
    trial.runs.append(({}, skewbox.parse(DISC.format("x", "0.9")).solve(threads=1)))
    assert certify(trial, nodes=100, seconds=60) == "solved"
    assert "proves the optimum to lie in" in trial.faults[0]


def test_a_seed_fixes_its_case():
    assert make_case(7) == make_case(7) != make_case(8)


def test_a_saved_case_loads_whole(tmp_path):
    make_integer_case(5).save(tmp_path / "case.bch")
    assert Case.load(tmp_path / "case.bch") == make_integer_case(5)


def verdict(case, solved_instead, **options):
    """The faults of a result that is true of another model."""
    result = skewbox.solve(skewbox.parse(solved_instead), threads=1, node_limit=200, **options)
    with np.errstate(all="ignore"):
        return "; ".join(Judge(case, [result]).faults(result))


@pytest.mark.parametrize(
    ("objective", "limit", "fault"),
    [
        ("x", "0.99", "beats"),
        ("x", "1.01", "witness is infeasible"),
        ("x - 0.001", "1", "worse than is claimed"),
        ("x - 0.001", "1", "loose"),
        ("x + 10*y^2", "1", "sampled solution"),
    ],
)
def test_the_judge_convicts_a_result_for_a_slightly_different_model(objective, limit, fault):
    case = Case(DISC.format("x", "1"))
    assert fault in verdict(case, DISC.format(objective, limit), near=0.1 * ("sampled" in fault))
    assert not verdict(case, case.text)


def test_the_judge_misses_no_planted_solution():
    case = Case(DISC.format("-x^2", "1"), {}, Fraction(-1), [(Fraction(1), Fraction(0))])
    assert "is lost" in verdict(case, DISC.format("-x^2 + 1e-9*(x + 1)", "1"))
    assert "is outside" in verdict(replace(case, optimum=Fraction(-2)), case.text)


def test_the_judge_convicts_a_relaxation_and_a_lost_assignment():
    lattice = DISC.format("x", "2.5").replace("end", "integer(x); integer(y); end")
    case = Case(lattice, {}, Fraction(-1), [(Fraction(-1), Fraction(y)) for y in (-1, 0, 1)])
    assert not verdict(case, lattice)
    assert "not whole" in verdict(case, DISC.format("x", "2.5"))
    faults = verdict(case, lattice.replace("2.5", "1.5"))
    assert "is lost" in faults and "3 solutions are known" in faults
    assert "y is -1.0 at a solution" in verdict(case, lattice.replace("2.5", "1.5"), goal="ranges")


def test_the_judge_convicts_a_false_tie_and_a_false_witness():
    text = "variables x in [0, 1]; y in [0, 1]; minimize {};"
    point, edge = (skewbox.parse(text.format(goal)).solve() for goal in ("x + y", "x"))
    case = Case(text.format("x + y"), solutions=[(Fraction(0), Fraction(0))], complete=True)
    assert not list(claim_faults(case, point))
    assert "there is one solution" in next(claim_faults(case, edge))
    assert "has a witness" in next(claim_faults(replace(case, solutions=[]), point))
    assert contradictions([point, edge])[0] and contradictions([point, point]) == ([], [])


def test_the_judge_convicts_a_region_outside_the_domain():
    text = "variables x in [-1, 1]; minimize 0*{};"
    assert "undefined at" in verdict(Case(text.format("sqrt(x)")), text.format("x"))


@pytest.mark.parametrize("seed", [5, 8, 22])
def test_other_units_leave_the_values_alone(seed):
    case = make_integer_case(seed)
    twin = in_other_units(case, Random(0))
    assert twin.solutions != case.solutions
    assert exact_values(twin.model, twin.solutions[0]) == exact_values(
        case.model, case.solutions[0]
    )


def test_scip_proposes_the_minimizer():
    pytest.importorskip("pyscipopt")

    point = scip_point(skewbox.parse(DISC.format("x", "1")), 60)
    assert point == pytest.approx([-1, 0], abs=1e-2)
