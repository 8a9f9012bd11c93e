"""Near-optimal capacities of a linopy model, through the LP file that it writes.

It needs `pip install linopy`. A PyPSA network gives such a model by `n.optimize.create_model()`.
The figures are made up for this example.
"""

import tempfile
from pathlib import Path

import linopy
import numpy as np
import pandas as pd

import skewbox

hours = pd.RangeIndex(72, name="hour")
sun = pd.Series(np.maximum(np.sin((hours - 6) * np.pi / 12), 0), hours).round(2)
breeze = pd.Series(0.4 + 0.3 * np.cos(hours * np.pi / 29), hours).round(2)
demand = pd.Series(10 + 2 * np.sin((hours - 12) * np.pi / 12), hours).round(1)

m = linopy.Model()
capacities = {name: m.add_variables(lower=0, name=name) for name in ("wind", "solar", "battery")}
wind, solar, battery = capacities.values()
stored = m.add_variables(lower=0, coords=[hours], name="stored")
m.add_constraints(wind * breeze + solar * sun + stored.roll(hour=1) - stored >= demand)
m.add_constraints(stored - battery <= 0)
m.add_objective(110 * wind + 45 * solar + 14 * battery)

with tempfile.TemporaryDirectory() as folder:
    m.to_file(path := Path(folder) / "system.lp", progress=False)
    model = skewbox.read(path)

# In the file, each variable is named x and its label.
track = {name: f"x{variable.labels.item()}" for name, variable in capacities.items()}
result = model.solve(goal="ranges", rel_near=0.05, track=track)
print(result)
