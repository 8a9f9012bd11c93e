"""Models that once went wrong. `python -m benchmarks.campaign --save FOLDER` writes such files."""

from pathlib import Path

import pytest
from benchmarks.campaign.cases import Case
from benchmarks.campaign.claims import claim_faults
from benchmarks.campaign.trials import run_trial

import skewbox


def cases(*patterns):
    paths = [path for each in patterns for path in sorted(Path(__file__).parent.glob(each))]
    assert paths
    return pytest.mark.parametrize("case", [*map(Case.load, paths)], ids=[p.stem for p in paths])


@cases("end-*.bch", "near-set-with-tiny-costs.bch")
def test_an_end_whose_point_just_fails_in_intervals_is_closed(case):
    result = case.model.solve(goal="ranges", threads=1, **case.options)
    assert result.status == "solved" and list(claim_faults(case, result)) == []


@cases("near-set-*.bch")
def test_near_optimal_sets_in_an_assignment_are_no_points(case):
    result = case.model.solve(threads=1, node_limit=1000, **case.options)
    assert result.status == "solved" and list(claim_faults(case, result)) == []


@cases("cut-with-integer-slopes.bch")
def test_verify_accepts_cuts_with_slopes_in_fixed_integers(case):
    assert skewbox.verify(case.model, case.model.solve(threads=1, **case.options)).faults == ()


@cases("line-along-kinks-*.bch")
def test_a_line_along_several_kinks_is_not_unique(case):
    result = case.model.solve(eps=1e-6, node_limit=2000, threads=1)
    assert result.unique is False
    assert [component.dimension for component in result.components] == [1]


@cases("cut-in-mixed-units.bch", "planted-point-near-zero.bch")
def test_awkward_models_raise_no_alarm(case):
    assert not run_trial(case, seed=0, nodes=1000, seconds=60).faults


def test_a_projection_that_is_one_point():
    model = skewbox.parse(
        "variables x in [-1,1]; y in [0,1]; minimize 2*x - y/2; constraints x + 2*y <= 0; end"
    )
    track = {"p": "2*x + y", "q": "1/3 + 2*x + y"}
    result = model.solve(goal="projection", track=track, strategy="coordinate", threads=1)
    assert result.status == "solved"
    assert abs(result.projection.outer - [-1.5, -7 / 6]).max() < 1e-3
