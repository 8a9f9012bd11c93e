import json
import re
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from covers import boxes, nodes, nothing, result_of, ring, skewed, turn

import skewbox
from skewbox import load_result
from skewbox._base.errors import ResultError
from skewbox._parts.tables import Regions
from skewbox._result.records import FlatDirection
from skewbox._result.seal import checksum

INF = np.inf
FORMAT_1 = Path(__file__).with_name("format_1.json")  # must load for ever: never regenerate it


@cache
def mixed():
    regions = Regions.join([ring(9), skewed([3, 3], turn(1), [1, 1e-9], [[[1, 0.1, 3.5]]])])
    result = result_of(
        regions,
        names=["inf", 'é"%s'],
        open_boxes=nodes([[5, -INF]], [[INF, -5e-324]]),
        bounds=(-INF, INF),
        status="limit",
        message="time",
        objective=(-INF, 0.1),
    )
    return replace(result, flat_directions=(FlatDirection({"inf": -0.5}, 0.25),))


RESULTS = {
    "mixed": mixed,
    "value": lambda: result_of(nothing(2), goal="value", maximizing=True),
    "infeasible": lambda: result_of(nothing(2), status="infeasible", objective=(INF, INF)),
    "one variable": lambda: result_of(boxes([[-0.0]], [[1e308]]), bounds=(0, INF)),
}


@pytest.mark.parametrize("name", RESULTS)
def test_round_trip_is_exact(name, tmp_path):
    result = RESULTS[name]()
    result.save(tmp_path / "result.json")
    loaded = load_result(tmp_path / "result.json")
    assert loaded.to_json() == result.to_json()
    assert loaded.summary() == result.summary()
    assert checksum(loaded) == checksum(result)
    for key in ("objective", "witness", "ranges", "components", "tolerances", "stats", "record"):
        assert getattr(loaded, key) == getattr(result, key)
    for before, after in zip(result.regions, loaded.regions, strict=True):
        for key in ("center", "basis", "alpha", "cuts"):
            assert getattr(before, key).tobytes() == getattr(after, key).tobytes()


def test_the_json_is_strict_and_laid_out_as_documented():
    result = mixed()
    document = json.loads(result.to_json(), parse_constant=pytest.fail)
    assert document["format"] == 1 and document["objective"] == ["-inf", 0.1]
    skew, box = document["regions"][-2:]
    assert skew["basis"] == turn(1).tolist() and skew["cuts"] == [{"a": [1, 0.1], "b": 3.5}]
    assert skew["alpha"] == [[-0.5, 0.5], [-5e-10, 5e-10]] and skew["certified"] is True
    assert box["alpha"] == [[5, "inf"], ["-inf", -5e-324]] and box["certified"] is False
    assert document["components"][box["component"]]["ranges"] == box["ranges"]


def test_a_file_of_format_1_loads():
    result = load_result(FORMAT_1)
    assert (result.status, result.variables) == ("solved", ("A", "B", "C", "D"))
    assert result.objective.lower <= 44000 / 3 <= result.objective.upper
    assert [component.dimension for component in result.components] == [1]
    assert {"A": 400, "B": 0, "C": 2000 / 3, "D": 2500} in result
    assert checksum(result) == json.loads(FORMAT_1.read_text())["checksum"]


def test_only_the_core_keys_are_needed_and_unknown_ones_are_ignored(tmp_path):
    region = {"center": [1], "basis": [[1]], "alpha": [[0, 2]], "cuts": [], "dimension": 1}
    document = {
        "format": 1,
        "status": "solved",
        "message": "",
        "variables": ["x"],
        "objective": [0, 0],
        "witness": None,
        "ranges": [[1, 3]],
        "components": [{"dimension": 1, "ranges": [[1, 3]]}],
        "regions": [region | {"certified": True, "component": 0}],
        "stats": {"nodes": 1, "seconds": 0},
        "colour": "blue",
    }
    (tmp_path / "r.json").write_text(json.dumps(document), encoding="utf-16")
    result = load_result(tmp_path / "r.json")
    assert [3] in result and [3.1] not in result


def edited(tmp_path, path, value):
    document = inner = json.loads(mixed().to_json())
    for key in path[:-1]:
        inner = inner[key]
    if value is ...:
        del inner[path[-1]]
    else:
        inner[path[-1]] = value
    (tmp_path / "r.json").write_text(json.dumps(document))
    return tmp_path / "r.json"


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        (["format"], 2, "it has format 2, and this Skewbox reads up to 1"),
        (["format"], True, "format should be an integer"),
        (["status"], "fine", "status should be one of solved"),
        (["variables"], ["a", "a"], "variables should be distinct"),
        (["objective"], [0, float("nan")], "objective should be 2 numbers"),
        (["ranges"], ..., "ranges is missing"),
        (["regions", 2, "center", 0], "inf", "regions[2].center should be 2 finite numbers"),
        (["regions", 2, "basis", 1], [1], "regions[2].basis should be 2 x 2"),
        (["regions", 3, "alpha", 1], [1, 0], "regions[3].alpha should be pairs"),
        (["regions", 3, "alpha", 1, 0], 10**400, "regions[3].alpha should be 2 x 2"),
        (["regions", 9, "cuts", 0, "b"], "3", "regions[9].cuts[0].b should be a number"),
        (["regions", 0, "component"], 7, "regions[0].component should be between 0 and 2"),
        (["tolerances", "near"], -1, "tolerances.near should be at least 0"),
    ],
)
def test_a_wrong_value_is_named(tmp_path, path, value, cause):
    with pytest.raises(ResultError, match=re.escape(f"r.json: {cause}")):
        load_result(edited(tmp_path, path, value))


def places(value, path=()):
    items = value.items() if isinstance(value, dict) else enumerate(value[-2:], len(value[:-2]))
    for key, item in items:
        yield (*path, key)
        if isinstance(item, dict | list):
            yield from places(item, (*path, key))


def test_no_damage_gives_any_other_error(tmp_path):
    refused = 0
    for step, path in enumerate(places(json.loads(mixed().to_json()))):
        try:
            load_result(edited(tmp_path, path, [None, "x", {}, [[]], -1, ...][step % 6])).summary()
        except ResultError:
            refused += 1
    assert refused > 100


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "line 1: not valid JSON"),
        (b'{"format": 1,\n "sta', "line 2: not valid JSON"),
        (b"\x89PNG\r\n", "not a JSON file"),
        (b"[" * 10**5, "JSON"),
        (b"[1]", "the file should be an object"),
        (None, "No such file"),
    ],
    ids=["empty", "cut short", "binary", "deep", "list", "absent"],
)
def test_what_is_no_result_is_refused(tmp_path, content, cause):
    if content is not None:
        (tmp_path / "r.json").write_bytes(content)
    with pytest.raises(ResultError, match=cause):
        load_result(tmp_path / "r.json")


def test_the_first_release_proved_no_verdict():
    result = skewbox.load_result(FORMAT_1)
    assert not result.exact and not any(component.single for component in result.components)


def test_a_cover_with_no_ranges_is_refused(tmp_path):
    (tmp_path / "r.json").write_text(json.dumps(json.loads(FORMAT_1.read_text()) | {"ranges": []}))
    with pytest.raises(skewbox.ResultError, match="ranges should be"):
        skewbox.load_result(tmp_path / "r.json")
