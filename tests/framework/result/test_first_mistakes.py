"""What a newcomer tries on a first result either works or is told what to write."""

import pytest

import skewbox


@pytest.fixture(scope="module")
def solved():
    model = skewbox.Model()
    x, y, v = model.variable("x", 0, 4), model.variable("y", 0, 4), model.vector("v", 2, [1, 2], 3)
    model.maximize(x + y - v.sum())
    model.subject_to(x + y <= 4)
    return model, v, model.solve()


def test_the_ranges_of_a_vector(solved):
    _, v, result = solved
    assert result.witness.of(v).midpoint.tolist() == [1, 2]
    assert list(result.ranges.of([v[1], "x"]).items()) == [("v[1]", (2, 2)), ("x", (0, 4))]
    with pytest.raises(TypeError, match=r"ranges\.of"):
        result.ranges[v]


def test_a_function_as_the_second_objective(solved):
    with pytest.raises(skewbox.ResultError, match="call it on the model's variables"):
        solved[2].best(lambda x: x[0])


def test_a_result_in_place_of_a_model(solved, tmp_path):
    model, _, result = solved
    with pytest.raises(skewbox.ResultError, match="not Result and Model"):
        skewbox.verify(result, model)
    result.save(tmp_path / "result.json")
    with pytest.raises(skewbox.ModelError, match="a saved result, and not a model"):
        skewbox.solve(tmp_path / "result.json")


def test_text_in_place_of_a_path():
    with pytest.raises(skewbox.ModelError, match=r"see skewbox\.parse"):
        skewbox.solve("variables x in [0, 1]; minimize x;")


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_segment_has_no_second_weak_direction(solved, tmp_path):
    pytest.importorskip("matplotlib")
    left, right = solved[2].plot(kind="weak", path=tmp_path / "weak.svg").get_xlim()
    assert 32**0.5 < right - left < 8
