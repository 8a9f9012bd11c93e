"""COBRApy's own flux variability is the oracle."""

from pathlib import Path

import numpy as np
import pytest

import skewbox

cobra = pytest.importorskip("cobra")


@pytest.fixture(scope="module")
def textbook():
    return cobra.io.read_sbml_model(str(Path(cobra.__file__).parent / "data" / "textbook.xml.gz"))


@pytest.fixture
def model(textbook):
    with textbook:
        yield textbook


def assert_agree(model, **arguments):
    ours = skewbox.flux_variability_analysis(model, processes=1, **arguments)
    theirs = cobra.flux_analysis.flux_variability_analysis(model, processes=1, **arguments)
    assert list(ours.index) == list(theirs.index) and list(ours.columns) == list(theirs.columns)
    assert np.allclose(ours, theirs, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"fraction_of_optimum": 0.9},
        {"fraction_of_optimum": 0.0, "reaction_list": ["PGI", "EX_ac_e"]},
        {"fraction_of_optimum": 0.95, "pfba_factor": 1.1},
        {"pfba_factor": 1.2, "reaction_list": ["FRD7"]},
    ],
    ids=str,
)
def test_flux_variability_is_cobrapys(model, arguments):
    assert_agree(model, **arguments)


def test_knock_outs_added_rows_and_a_minimised_objective_count(model):
    r = model.reactions
    r.PGI.knock_out()
    spare = model.problem.Variable("spare", lb=0, ub=1)
    row = model.problem.Constraint(r.PFK.flux_expression - 2 * r.PYK.flux_expression, lb=0)
    half = model.problem.Constraint(r.ENO.forward_variable + r.FUM.reverse_variable - spare, ub=9)
    model.add_cons_vars([spare, row, half])
    assert_agree(model, fraction_of_optimum=0.8, reaction_list=[r.ENO, r.FUM, r.PFK])
    model.objective, model.objective_direction = "GLCpts", "min"
    assert_agree(model, fraction_of_optimum=1.5, reaction_list=[r.ENO, r.FUM])


def test_a_model_has_a_variable_for_each_reaction(model):
    program = skewbox.from_cobra(model)
    assert [variable.name for variable in program.variables] == [r.id for r in model.reactions]
    assert program.solve(goal="value").objective.lower == pytest.approx(model.slim_optimize())


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"reaction_list": ["nothing"]}, "names no reaction.*nothing"),
        ({"loopless": True}, "loopless"),
        ({"fraction_of_optimum": 1.1}, "more than the optimum"),
        ({"fraction_of_optimum": float("nan")}, "must be finite"),
        ({"pfba_factor": 0.5}, "at least 1"),
    ],
)
def test_bad_questions_are_named(model, arguments, cause):
    with pytest.raises(skewbox.ConfigError, match=cause):
        skewbox.flux_variability_analysis(model, **arguments)


def test_bad_models_are_named(model):
    with pytest.raises(skewbox.ModelError, match=r"expected a cobra\.Model, not str"):
        skewbox.from_cobra("textbook")
    model.reactions.ATPM.lower_bound = 900
    with pytest.raises(skewbox.ModelError, match="no optimum"):
        skewbox.flux_variability_analysis(model)


def test_a_stopped_run_says_that_its_ranges_are_wide(model):
    with pytest.warns(UserWarning, match="may be too wide"):
        table = skewbox.flux_variability_analysis(model, ["PGI"], time_limit=1e-9)
    assert table.minimum["PGI"] < 4.8 < 4.9 < table.maximum["PGI"]
