import io
import json
import os
import shutil
import signal
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from parabola import ENDLESS, MANY_BOXES, MODEL, SOLUTIONS, TEXT, check_guarantees

import skewbox
from skewbox import CheckpointError
from skewbox._engine import checkpoint_format
from skewbox.plugin import FathomingRule
from skewbox_strategies.selection import BestFirst

FORMAT_1 = Path(__file__).with_name("format_1.checkpoint")
# The model of FORMAT_1, which was stopped with open boxes, skewed regions, cuts and an incumbent.
ARC = "variables x in [-1, 1]; y in [-1, 2]; minimize (y - x^2)^2; constraints x + y <= 0.75; end"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.checkpoint"


@pytest.fixture
def solve(path):
    def run(model=MODEL, **options):
        return skewbox.solve(model, **{"checkpoint": path, "threads": 1, **options})

    return run


@pytest.fixture
def resume_arc(path, solve):
    shutil.copy(FORMAT_1, path)
    return lambda **options: solve(skewbox.parse(ARC), resume=True, **options)


def test_a_search_in_many_runs_does_the_work_of_one(solve, path):
    whole = []
    skewbox.solve(MODEL, threads=1, eps=1e-2, callback=whole.append, **MANY_BOXES)
    runs = [solve(node_limit=30, eps=1e-2, **MANY_BOXES)]
    while runs[-1].status == "limit":
        assert runs[-1].stats.nodes == 30 * len(runs)
        runs.append(solve(node_limit=30, resume=True, eps=1e-2, **MANY_BOXES))
        check_guarantees(runs[-1])
    assert len(runs) > 2 and runs[-1].status == "solved"
    assert runs[-1].stats.nodes == runs[-1].stats.rules["hc4"].boxes
    assert checkpoint_format.read(path).counts.nodes == runs[-1].stats.nodes


@pytest.mark.parametrize(
    "text",
    [
        TEXT,
        "variables x in [0, 1]; maximize x*(1 - x);",
        "variables x in [0, 1]; minimize x; constraints x^2 >= 2; end",
        "variables x; minimize x;",
    ],
)
def test_a_finished_search_resumes_to_the_same_answer(text, solve):
    first = solve(skewbox.parse(text))
    again = solve(skewbox.parse(text), resume=True)
    assert (again.status, again.objective) == (first.status, first.objective)
    assert len(again.regions) == len(first.regions)
    assert again.stats.nodes >= first.stats.nodes  # the verdict is reached again


def test_format_1_resumes_for_ever(resume_arc):
    saved = resume_arc(node_limit=0)
    assert saved.stats.nodes == 12 and saved.objective.upper < 1e-30
    assert {region.certified for region in saved.regions} == {True, False}
    assert any(len(region.cuts) for region in saved.regions)
    result = resume_arc()
    assert result.status == "solved"
    assert all((x, y) in result for x, y in SOLUTIONS[::8] if x + y <= 0.75)


def test_a_state_is_stored_exactly_and_without_pickle(path):
    saved = checkpoint_format.read(FORMAT_1)
    with path.open("wb") as file:
        checkpoint_format.write(file, saved, [saved.leaves.open[:1], saved.leaves.open[1:]])
    with np.load(FORMAT_1, allow_pickle=False) as old, np.load(path, allow_pickle=False) as new:
        assert set(old.files) - set(new.files) == {"region_basis", "cuts"}
        assert all(np.array_equal(old[n], new[n]) for n in old.files[1:] if n in new.files)
        regions = checkpoint_format.read(path).leaves.regions
        assert np.array_equal(regions.basis, old["region_basis"])
        assert np.array_equal(np.concatenate(regions.cuts.tolist()), old["cuts"])
        before, after = (json.loads(each[each.files[0]]) for each in (old, new))
        assert all(after[key] == before[key] for key in before.keys() - {"rules", "format"})


def test_the_size_of_a_checkpoint_follows_what_it_says(solve, path):
    model = skewbox.Model()
    model.subject_to(model.vector("pick", 110, binary=True).sum() == 1)
    assert solve(model).assignments() == solve(model, resume=True).assignments()
    assert path.stat().st_size < 8 * 110**2


def test_the_cuts_of_a_large_program_are_stored_by_their_nonzeros(solve, path):
    model = skewbox.Model()
    x = model.vector("x", 120, 0, 1)
    model.subject_to(*(x[i] + x[i - 1] <= 1.5 for i in range(120)))
    first, second = solve(model), solve(model, resume=True)
    assert np.array_equal(first.regions.cuts[0], second.regions.cuts[0])
    assert len(first.regions[0].cuts) >= 120 and path.stat().st_size < 20_000


@pytest.mark.parametrize(
    ("before", "after", "message"),
    [
        ({}, {"model": skewbox.parse(TEXT.replace("2]", "3]"))}, "another model"),
        ({}, {"model": skewbox.parse(TEXT.replace("minimize", "maximize"))}, "another model"),
        ({"goal": "value"}, {}, "goal 'value'"),
        ({"goal": "value"}, {"goal": "value", "eps": 1e-5}, "cannot be made smaller"),
        ({"goal": "value"}, {"goal": "value", "rel_eps": 0}, "cannot be made smaller"),
        ({}, {"near": 0.1}, "near = 0.0"),
        ({}, {"resume": False}, "resume=True"),
    ],
)
def test_what_would_be_unsound_or_lose_work_is_refused(before, after, message, solve, path):
    solve(node_limit=3, **before)
    saved = path.read_bytes()
    with pytest.raises(CheckpointError, match=message):
        solve(**{"resume": True, **after})
    assert path.read_bytes() == saved


def test_a_relaxation_cannot_change(solve):
    model = skewbox.parse("variables x in [0, 2]; minimize x; constraints x^2 = 2; end")
    solve(model, relax_equalities=0.1)
    with pytest.raises(CheckpointError, match=r"relax_equalities = 0\.1"):
        solve(model, resume=True)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ({"eps": 1e-2}, {"eps": 1e-4}),
        ({"eps": 1e-4}, {"eps": 1e-2}),
        ({"near": 0.05, "eps": 0.05}, {"eps": 0.01}),
        ({"eps": 1e-2}, {"eps": 1e-3, "arithmetic": "numpy", "presolve": False}),
        ({"eps": 1e-2}, {"eps": 1e-2, "relax_equalities": 0.1}),  # there is no equality
    ],
)
def test_what_is_sound_may_change(before, after, solve):
    solve(**before, **MANY_BOXES)
    result = solve(resume=True, **after, **MANY_BOXES)
    assert result.status == "solved"
    check_guarantees(result)


def test_a_search_for_all_solutions_can_go_on_for_the_value(resume_arc):
    result = resume_arc(goal="value")
    assert result.status == "solved" and result.objective.lower <= 0 <= result.objective.upper


def test_regions_are_certified_again_for_a_tighter_constraint(solve):
    model = skewbox.parse("variables x in [-1, 1]; y in [-1, 2]; constraints y = x^2; end")
    solve(model, eps_equality=0.3)
    result = solve(model, resume=True, eps_equality=0.01)
    assert result.status == "solved" and skewbox.verify(model, result).passed


@pytest.mark.parametrize("exists", [False, True])
def test_resuming_from_nothing_starts_afresh_and_says_so(exists, solve, path, caplog):
    if exists:
        path.touch()
    assert solve(resume=True, eps=0.1).status == "solved"
    assert "starting afresh" in caplog.text and checkpoint_format.is_checkpoint(path)


@pytest.mark.parametrize("resume", [False, True])
def test_a_foreign_file_is_never_overwritten(resume, solve, path):
    arrays = io.BytesIO()
    np.savez(arrays, data=np.arange(3))
    for content in (b"my thesis", arrays.getvalue()):
        path.write_bytes(content)
        with pytest.raises(CheckpointError, match="not a Skewbox checkpoint"):
            solve(resume=resume)
        assert path.read_bytes() == content


def test_an_unwritable_path_is_reported_before_the_solve(solve, tmp_path):
    with pytest.raises(skewbox.SkewboxError, match="does not exist"):
        solve(checkpoint=tmp_path / "missing" / "file", callback=pytest.fail)


def test_damage_is_refused_unless_it_changes_nothing(path):
    def content(file):
        saved = checkpoint_format.read(file)
        checkpoint_format.write(copy := io.BytesIO(), saved, [saved.leaves.open])
        with zipfile.ZipFile(copy) as archive:
            return [archive.read(name) for name in archive.namelist()]

    whole, expected, refused = FORMAT_1.read_bytes(), content(FORMAT_1), 0
    for place in np.random.default_rng(0).integers(len(whole), size=60):
        for damaged in (
            whole[:place],
            whole[:place] + bytes([whole[place] ^ 4]) + whole[place + 1 :],
        ):
            path.write_bytes(damaged)
            try:
                assert content(path) == expected
            except CheckpointError as error:
                refused += "damaged" in str(error)
    assert refused > 90


def test_a_newer_format_asks_for_an_upgrade(solve, path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(checkpoint_format.HEADER, json.dumps({"format": 3}))
    with pytest.raises(CheckpointError, match=r"format 3.*upgrade"):
        solve(resume=True)


class FailingRule(FathomingRule):
    def apply(self, boxes, context):
        if len(boxes) > 20:
            boxes.discard(np.ones(len(boxes), dtype=bool))
            raise KeyError("oops")


class FailingSelection(BestFirst):
    def priority(self, bound, depth):
        raise KeyError("oops")


@pytest.mark.parametrize(
    "fault", [{"extra_rules": [FailingRule]}, {"selection": FailingSelection, "batch_size": 16}]
)
def test_a_plugins_exception_saves_the_search(fault, solve):
    with pytest.raises(skewbox.PluginError, match="oops"):
        solve(**fault, **ENDLESS)
    result = solve(resume=True, node_limit=0, **ENDLESS)
    assert result.stats.nodes > 10
    check_guarantees(result)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_sigterm_is_put_off_until_the_search_is_saved(solve, path, monkeypatch):
    raised = []
    monkeypatch.setattr(signal, "raise_signal", lambda n: raised.append((n, path.exists())))

    def terminate(progress):
        if progress.nodes == 1:
            assert signal.getsignal(signal.SIGTERM) is not signal.SIG_DFL
            os.kill(os.getpid(), signal.SIGTERM)

    solve(callback=terminate, **ENDLESS)
    assert raised == [(signal.SIGTERM, True)]
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL


def test_a_save_that_fails_does_not_end_the_run(solve, tmp_path, caplog):
    folder = tmp_path / "vanishing"
    folder.mkdir()
    result = solve(
        checkpoint=folder / "file",
        checkpoint_interval=0,
        eps=0.1,
        callback=lambda _: shutil.rmtree(folder, ignore_errors=True),
    )
    assert result.status == "solved" and "was not saved" in caplog.text


def test_an_array_that_claims_a_billion_rows_is_damage(path, solve):
    header = io.BytesIO()
    layout = {"descr": "<f8", "fortran_order": False, "shape": (10**9, 2)}
    np.lib.format.write_array_header_1_0(header, layout)
    with zipfile.ZipFile(FORMAT_1) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            new.writestr(name, header.getvalue() if name == "box_lower.npy" else old.read(name))
    with pytest.raises(skewbox.CheckpointError, match="box_lower is not of the size"):
        solve(skewbox.parse(ARC), resume=True)


def test_regions_certified_without_regard_to_domains_are_searched_again(path, solve):
    disc = skewbox.parse(
        "variables x in [-1,1]; y in [-1,1]; constraints sqrt(1-x^2-y^2) >= 0; end"
    )
    solve(disc, eps=0.1)
    saved = checkpoint_format.read(path)
    saved.question = replace(saved.question, domains=False)
    with path.open("wb") as file:
        checkpoint_format.write(file, saved, [saved.leaves.open])
    assert not solve(disc, eps=0.1, resume=True, node_limit=0).regions.certified.any()
