"""Results in many variables take little room, in a file and in a pickle."""

import gzip
import json
import pickle

import numpy as np
import pytest

import skewbox
from skewbox._cli import main
from skewbox._numerics.skewed import is_implicit


@pytest.fixture(scope="module")
def ties():
    model = skewbox.Model()
    model.subject_to(model.vector("pick", 110, binary=True).sum() == 1)
    return model.solve(threads=1)


def test_gzipped_json_keeps_its_format_and_is_read_without_its_identities(ties, tmp_path):
    ties.save(path := tmp_path / "ties.json.gz")
    text = gzip.decompress(path.read_bytes()).decode()
    assert text == ties.to_json() and path.stat().st_size < len(text) / 20
    assert np.array_equal(json.loads(text)["regions"][-1]["basis"], np.eye(110))
    loaded = skewbox.load_result(path)
    assert is_implicit(loaded.regions.skewed.basis) and loaded.to_json() == text
    path.write_bytes(path.read_bytes()[:-99])
    with pytest.raises(skewbox.ResultError, match="cut short"):
        skewbox.load_result(path)


def test_the_command_writes_gzip_too(examples, tmp_path):
    path = tmp_path / "result.json.gz"
    assert main(["solve", str(examples / "portfolio.bch"), "--quiet", "--json", str(path)]) == 0
    assert json.loads(gzip.decompress(path.read_bytes()))["status"] == "solved"


def test_a_pickle_holds_no_identities(ties):
    content = pickle.dumps(ties)
    assert len(content) < 110**3 and pickle.loads(content).to_json() == ties.to_json()


def test_a_range_from_zero_to_minus_zero_is_sampled(ties):
    cover = pickle.loads(pickle.dumps(ties))
    cover.regions.ranges.upper[cover.regions.ranges.upper == 0] = -0.0
    cover.regions.ranges.lower[cover.regions.ranges.lower == 0] = 0.0
    assert (cover.sample(5).sum(axis=1) == 1).all()
