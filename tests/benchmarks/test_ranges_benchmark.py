from benchmarks import ranges


def test_both_solvers_find_the_same_capacities(tmp_path):
    (path := tmp_path / "system.lp").write_text(ranges.power_system(30))
    question = ranges.Question(path, 0.05, ranges.CAPACITIES, 60.0)
    runs = ranges.by_skewbox(question), ranges.by_highs(question)
    assert float(ranges.disagreement(*runs)) < 2e-3
    assert "| system | 124 |" in ranges.report({"system": runs}, 60.0)
