"""The bound that an LP's duals prove; see `Evaluator.dual_bounds`."""

from __future__ import annotations

from skewbox_backends.native.basic import add, mul, scale, sub
from skewbox_backends.native.fused.layout import IN1, IN2, IN3, INDEX1, OUT2, OUT4, Array
from skewbox_backends.native.jit import kernel
from skewbox_backends.native.rounding import INF, add_down, mul_down


@kernel((INDEX1, INDEX1, IN2, IN1, IN2, IN2, IN2, IN2, IN3, IN3, OUT2, OUT4))
def dual_bounds(
    start: Array,
    index: Array,
    values: Array,
    radius: Array,
    row_lower: Array,
    row_upper: Array,
    lower: Array,
    upper: Array,
    costs: Array,
    duals: Array,
    bounds: Array,
    reduced: Array,
) -> None:
    for box in range(costs.shape[0]):
        for k in range(costs.shape[1]):
            low, high, total = reduced[0, box, k], reduced[1, box, k], 0.0
            for j in range(len(low)):
                low[j] = high[j] = costs[box, k, j]
            for i in range(duals.shape[2]):
                y = duals[box, k, i]
                if y == 0.0:
                    continue
                limit = row_lower[box, i] if y > 0.0 else row_upper[box, i]
                if not abs(y) + abs(limit) < INF:
                    continue
                total = add_down(total, mul_down(y, limit))
                for t in range(start[i], start[i + 1]):
                    lo, hi, j = values[box, t], values[box, t], index[t]
                    if radius[t] != 0.0:
                        lo, hi = add(lo, hi, -radius[t], radius[t])
                    if lo != hi or abs(lo) != 1.0:
                        lo, hi = scale(y, lo, hi)
                    else:
                        lo = hi = y * lo
                    low[j], high[j] = sub(low[j], high[j], lo, hi)
            for j in range(len(low)):
                total = add_down(total, mul(low[j], high[j], lower[box, j], upper[box, j])[0])
            bounds[box, k] = total
