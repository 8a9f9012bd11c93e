import math
import pickle
from collections.abc import Sequence
from fractions import Fraction
from typing import Literal

import numpy as np
import pytest

from skewbox import Config, ConfigError
from skewbox._settings.assembly import resolve
from skewbox._settings.checks import checked
from skewbox._settings.config import make_config


def test_eps_stands_in_for_the_tolerances_that_are_not_set():
    tolerances = Config(eps=1e-2, eps_equality=1e-9, eps_objective=0, near=3).tolerances()
    assert (tolerances.objective, tolerances.equality, tolerances.inequality) == (0, 1e-9, 1e-2)
    assert (tolerances.goal, tolerances.near, tolerances.relative) == ("all", 3, 1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time_limt": 1}, "unknown option 'time_limt'; did you mean 'time_limit'"),
        ({"goal": "valu"}, "did you mean 'value'"),
        ({"eps": 0}, "eps must be positive"),
        ({"eps": math.nan}, "eps must be a number"),
        ({"eps": math.inf}, "eps must be finite"),
        ({"eps": "1e-3"}, "eps must be a number"),
        ({"eps": 10**400}, "eps must be a number"),
        ({"near": -1}, "near must be 0 or more"),
        ({"threads": True}, "threads must be a whole number"),
        ({"threads": 1.5}, "threads must be a whole number"),
        ({"presolve": "no"}, "presolve must be true or false"),
        ({"rules": "range"}, "rules must be a list"),
        ({"resume": True}, "resume needs a checkpoint"),
        ({"eps_objective": 0, "rel_eps": 0}, "cannot both be 0"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(ConfigError, match=message):
        Config(**options)


def test_numbers_of_any_type_become_plain_ones():
    config = Config(eps=Fraction(1, 8), near=np.float32(2), node_limit=1e6, threads=np.int64(2))
    assert repr((config.eps, config.near, config.node_limit, config.threads)) == (
        "(0.125, 2.0, 1000000, 2)"
    )


def test_an_infinite_limit_is_no_limit():
    assert Config(time_limit=math.inf, node_limit=math.inf, memory_limit=math.inf) == Config()


def test_a_config_survives_pickling():
    config = Config(rules=["a", {"name": "b", "c": 1}], rule_options={"a": {"d": 2}}, seed=3)
    assert pickle.loads(pickle.dumps(config)) == config


@pytest.mark.parametrize(
    ("above", "expected"),
    [
        ({"precision": 80}, {"name": "flint", "precision": 80}),
        ("flint", {"name": "flint", "precision": 200}),
        ("numpy", "numpy"),
        (None, None),
    ],
)
def test_a_part_keeps_its_options_until_another_is_named(above, expected):
    below = Config(arithmetic={"name": "flint", "precision": 200})
    assert make_config(below, arithmetic=above).arithmetic == expected


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_is_read_as_people_save_it_and_options_override_it(tmp_path, encoding):
    path = tmp_path / "a.toml"
    text = "# café\r\nformat = 1\r\neps = 0.5\r\nseed = 1\r\n[rule_options.a]\r\nx = 1\r\n"
    path.write_bytes(text.encode(encoding))
    config = make_config(path, seed=2, rule_options={"a": {"y": 2}})
    assert config == Config(eps=0.5, seed=2, rule_options={"a": {"x": 1, "y": 2}})


def test_a_file_is_read_as_people_type_it_but_its_strings_are_kept(tmp_path):
    text = "EPS\xa0= 1e−3  # it's “small\nTime-Limit = 3\nresume = True\ngoal = “Value”\n"
    text += "rules = [‘hc4’]\ncheckpoint = 'True − “a” #1'"
    (tmp_path / "a.toml").write_text(text, encoding="utf-8")
    assert make_config(tmp_path / "a.toml") == Config(
        eps=1e-3, time_limit=3, resume=True, goal="value", rules=["hc4"], checkpoint="True − “a” #1"
    )


def test_names_may_have_any_letter_case():
    resolved = resolve(Config(strategy="Coordinate", arithmetic="NumPy", rules=["HC4"]))
    names = resolved.basis.name, resolved.arithmetic.name, resolved.rules[0].name
    assert names == ("identity", "numpy", "hc4")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed = 1\neps = 0,5", "line 2.*decimal point in place of the comma"),
        ("eps = .5", "line 1.*a digit on each side"),
        ("strategy = skewed", 'name in "quotes"'),
        (r'checkpoint = "C:\Users"', "single quotes"),
        ("rel_epz = 1", "did you mean 'rel_eps'"),
        ("eps = 1\nEPS = 2", "'eps' is given twice"),
        ("eps = -1", "eps must be positive"),
        ("format = 2", "reads format 1"),
        ("rules = " + "[" * 5000, ""),
        (None, ""),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_file_is_named(tmp_path, text, message):
    if text is not None:
        (tmp_path / "a.toml").write_text(text)
    with pytest.raises(ConfigError, match=rf"a\.toml.*{message}"):
        make_config(tmp_path / "a.toml")


@pytest.mark.parametrize(
    ("annotation", "good", "converted", "bad"),
    [
        (Literal[1, 2], 1, 1, True),
        (Sequence[float], [1, 2.5], (1.0, 2.5), [1, "2"]),
        (tuple[int, str], [1, "a"], (1, "a"), [1]),
        (dict[str, int], {"a": 1.0}, {"a": 1}, {"a": 0.5}),
        (int | Literal["auto"] | None, "auto", "auto", "manual"),
    ],
)
def test_values_are_checked_against_annotations(annotation, good, converted, bad):
    assert repr(checked(good, annotation, "it")) == repr(converted)
    with pytest.raises(ConfigError, match="it must be"):
        checked(bad, annotation, "it")
