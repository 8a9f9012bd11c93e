import shutil

import pytest
from benchmarks import ablation, banded, certificates, covers, goals, startup

from skewbox._result.records import Statistics


@pytest.fixture
def folder(tmp_path, examples):
    shutil.copy(examples / "portfolio.bch", tmp_path)
    shutil.copy(examples / "portfolio_perturbed.bch", tmp_path)
    return str(tmp_path)


def test_goals_counts_only_isolated_minimisers(folder, capsys):
    goals.main([folder, "--exact"])
    out = capsys.readouterr().out
    assert "| portfolio_perturbed |" in out
    assert "the minimisers are not isolated (1): portfolio." in out
    assert "takes 4.00 times as long" in goals.report({"a": (1, 2), "b": (0.5, 4)})


def test_each_banded_system_has_its_one_root_proved(capsys):
    banded.main(["--sizes", "15", "150"])
    assert capsys.readouterr().out.count("| solved | 1 |") == 4


def test_certificates_reports_a_checked_claim(capsys):
    certificates.main(["--sizes", "1"])
    assert "| 1 | solved |" in capsys.readouterr().out


def test_a_folder_without_models_is_named(tmp_path):
    with pytest.raises(SystemExit, match="has no optimisation problem"):
        goals.main([str(tmp_path)])


def test_ablation_skips_the_rules_asked_for(folder, capsys):
    ablation.main([folder, "--only", "*perturbed", "--rules", "optimal-face", "hc4"])
    rows = [line.split(" | ") for line in capsys.readouterr().out.splitlines() if "|" in line]
    assert [row[:2] for row in rows[2:]] == [
        ["| nothing", "1"],
        ["| optimal-face", "1"],
        ["| hc4", "1"],
    ]


def test_ablation_counts_nodes_only_where_every_variant_finishes():
    variants = {
        "nothing": {"a": Statistics(5, 0.09), "b": Statistics(900, 0.09)},
        "hc4": {"a": Statistics(30, 0.09), "b": None},
    }
    text = ablation.report(variants, limit=9.99)
    assert "| nothing | 2 | 0.090 | 1.00 | 5.0 |" in text
    assert "| hc4 | 1 | 0.990 | 11.00 | 30.0 |" in text


def test_covers_marks_a_limit_and_goes_no_finer(capsys):
    covers.main(["--models", "portfolio", "--finest", "2", "--nodes", "9"])
    out = capsys.readouterr().out
    assert "| portfolio | 1e-1 | limit |" in out
    assert "| portfolio | 1e-2 | not run |" in out


def test_covers_draws_a_small_picture(tmp_path, capsys):
    covers.main(["--models", "ring", "--finest", "2", "--picture", str(tmp_path / "ring.png")])
    cells = capsys.readouterr().out.replace(",", "").split("|")[-5:-2]
    coordinate, inflated, contracted = (int(cell.split("/")[0]) for cell in cells)
    assert coordinate > 4 * contracted and inflated > 0  # regions at 1e-2
    assert 10_000 < (tmp_path / "ring.png").stat().st_size < 150_000


def test_startup_compiles_into_a_cache_of_its_own(monkeypatch, capsys):
    caches = []

    def wall_time(arguments, environment):
        caches.append(environment["SKEWBOX_CACHE_DIR"])
        return len(caches)

    monkeypatch.setenv("SKEWBOX_CACHE_DIR", "mine")
    monkeypatch.setattr(startup, "wall_time", wall_time)
    startup.main(["--repeats", "3"])
    assert len(set(caches)) == 1 and "mine" not in caches
    assert "later runs | 3.00 | 4.00 |" in capsys.readouterr().out
