"""A model whose solutions are known exactly, and the three guarantees checked against them."""

import numpy as np

import skewbox

TEXT = "variables x in [-1, 1]; y in [-1, 2]; minimize (y - x^2)^2;"
MODEL = skewbox.parse(TEXT)
SOLUTIONS = [(k / 128, (k / 128) ** 2) for k in range(-128, 129)]  # doubles, all of them
MANY_BOXES = {"strategy": "coordinate", "rules": ["hc4", "mean-value"], "local": "none"}
ENDLESS = {**MANY_BOXES, "eps": 1e-20}


def check_guarantees(result):
    assert result.objective.lower <= 0 <= result.objective.upper
    assert (result.witness is None) == (result.objective.upper == np.inf)
    points, boxes = np.array(SOLUTIONS)[:, None], result.regions.ranges
    assert ((boxes.lower <= points) & (points <= boxes.upper)).all(axis=2).any(axis=1).all()
    assert all(point in result for point in SOLUTIONS[::85])
    tolerance = result.objective.lower + result.tolerances.near + result.tolerances.objective
    for row in range(0, len(result.regions), 1 + len(result.regions) // 50):
        region = result.regions[row]
        if region.certified and not len(region.cuts):
            alpha = np.asarray(region.alpha)
            corners = np.array([(a, b) for a in alpha[0] for b in alpha[1]])
            x, y = (region.center + corners @ region.basis.T).T
            assert ((y - x**2) ** 2 <= tolerance)[abs(x) <= 1].all()
