"""Why a search is unresolved, in the model's own terms, and what to try. Nothing here proves."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from skewbox._base.words import option
from skewbox._engine.stagnation import FRINGE, poles
from skewbox._evaluation.equations.evaluator import EquationEvaluator
from skewbox._evaluation.equations.integrator import Obstacle
from skewbox._model.expression import Expr, Variable, as_expr, pi, total
from skewbox._model.printing import formula
from skewbox._numerics.interval import HUGE, Interval
from skewbox._parts.context import Context
from skewbox._parts.tables import Nodes
from skewbox._problem.problem import Problem
from skewbox._problem.tape import Node, Op

MOST_VALUES = 1_000_000  # of nodes, on the boxes that are examined
MOST_NAMES = 4
LONGEST_FORMULA = 60
INTEGRATED = 4  # boxes on which an obstacle is sought
OBSTACLES = {
    Obstacle.STEPS: (
        "the differential equation is too stiff, or its time too long, for the integrator's "
        "steps; bound the fast rates, or raise the integrator's option 'steps'"
    ),
    Obstacle.SIZE: (
        "the differential equation is too large to integrate with proof over its whole time; "
        "use fewer states or parameters"
    ),
    Obstacle.DOMAIN: (
        "the rates of the differential equation are undefined or not smooth on the way; keep "
        "roots, logarithms and denominators away from zero"
    ),
    Obstacle.GROWTH: (
        "the solution of the differential equation blows up, or is too unstable to follow; "
        "keep away from there with bounds"
    ),
}


def diagnose(context: Context, stuck: Nodes) -> str:
    """The message of an unresolved run that has given up on these boxes."""
    box = Interval(stuck.lower, stuck.upper)
    if not len(box):
        if context.incumbent is None:
            return f"no region could be certified in double precision; try a larger {option('eps')}"
        box = context.incumbent.witness[None]
    finite = box[np.isfinite(box.width).all(axis=1)]
    finite = finite[
        finite.width.max(axis=1).argsort()[: 1 + MOST_VALUES // len(context.problem.tape)]
    ]
    causes = [*_far(context, box), *(obstacle(context, finite) or _pole(context, finite))]
    return ". Also, ".join(causes or [_numerical(context, finite[0])])


def obstacle(context: Context, box: Interval) -> list[str]:
    """What stops the integrator on some of the boxes, if anything does."""
    evaluator, names = context.evaluator, context.problem.names
    if not (isinstance(evaluator, EquationEvaluator) and len(box)):
        return []
    box = box[:: 1 + len(box) // INTEGRATED]
    found = evaluator.obstacles(Interval(box.midpoint))
    if found.any():
        cause = Obstacle(int(np.bincount(found)[1:].argmax()) + 1)
        place = _place(context.problem, box[int((found == cause).argmax())], [*range(len(names))])
        return [f"nothing is known near {place}, where {OBSTACLES[cause]}"]
    if not evaluator.obstacles(box).any():
        return []
    return [
        "some boxes are still too wide to enclose the solution of the differential equation; "
        "narrow the bounds, or fit fewer parameters or a shorter time"
    ]


def _far(context: Context, box: Interval) -> Iterator[str]:
    """The variables that could not be bounded."""
    problem, places, advice = context.problem, [], []
    best = np.zeros(box.shape[1]) if context.incumbent is None else np.abs(context.incumbent.point)
    for j in np.flatnonzero(np.isinf(box.width).any(axis=0))[:MOST_NAMES].tolist():
        name, scale = problem.names[j], max(float(problem.bounds.mignitude[j]), 1.0)
        reach = _power_above(10 * max(best[j] if best[j] < 1e6 * scale else 0.0, 10 * scale))
        for sign, word, side in ((-1, "below", -box[:, j]), (1, "above", box[:, j])):
            if side.upper.max() == np.inf:
                start = side.lower[(side.upper == np.inf) | (side.lower > FRINGE * scale)].min()
                places.append(f"{name} {word} {sign * start:.3g}" if start > -np.inf else name)
                advice.append(f"{name} {'<=' if sign > 0 else '>='} {sign * reach:g}")
    if places:
        guess = "the optimum may lie there, or not be attained"
        if not problem.has_objective:
            guess = (
                "there may be solutions without end"
                if context.incumbent
                else "a solution may lie there"
            )
        elif context.upper_bound < -1e6 and best.max() > 1e6:
            guess = "the objective may be unbounded there"
        yield (
            f"nothing is known for {' or '.join(dict.fromkeys(places))}: {guess}; "
            f"add finite bounds of the size that you expect, such as {', '.join(advice)}"
        )


def _pole(context: Context, box: Interval) -> Iterator[str]:
    """The operation that is undefined within most of the boxes."""
    problem, tape = context.problem, context.problem.tape
    values = context.evaluator.enclose(box).nodes
    nodes, operands = poles(tape)
    others = np.flatnonzero(sum(mask for function, mask in tape.functions() if function.poles))
    hit = np.hstack([values.mignitude[:, operands] == 0, values.width[:, others] == np.inf])
    if not hit.any():
        return
    which = int(hit.sum(axis=0).argmax())
    node = int(np.append(nodes, others)[which])
    operand = int(np.append(operands, tape.first[others])[which])
    expression, variables = _expression(problem, operand)
    anywhere = context.evaluator.enclose(problem.bounds[None]).nodes[0, operand]
    margin = _power_above(1e-3 * min(max(float(anywhere.magnitude), 1e-100), 1.0))
    role = "the argument of a logarithm" if tape.op[node] in (Op.LOG, Op.XLOGX) else "a denominator"
    if node in others and (function := Op(tape.op[node]).function) and function.poles:
        noun = "a tangent" if tape.op[node] == Op.TAN else function.name
        expression, role = function.poles(expression), f"the denominator of {noun}"
    text = formula(expression)
    if "logarithm" not in role and (anywhere.lower < 0 or node in others):
        text = f"abs({text})"
    example = f", such as {text} >= {margin:g}" if len(text) <= LONGEST_FORMULA else ""
    yield (
        f"{_place(problem, box[hit[:, which]][0], variables)} makes {role} zero in "
        f"{_owner(problem, node)}, and nothing is known next to it; "
        f"keep away from there with bounds or a constraint{example}"
    )


def _numerical(context: Context, box: Interval) -> str:
    """What goes wrong at the middle of a narrow box."""
    problem, tolerances = context.problem, context.tolerances
    values = context.evaluator.enclose(Interval(box.midpoint)[None])
    place = _place(problem, box, list(range(len(box))))
    if len(huge := np.flatnonzero(values.nodes.magnitude[0] >= HUGE)):
        return (
            f"at {place}, {_owner(problem, int(huge[0]))} exceeds the largest double, 1.8e308; "
            "narrow the bounds, rescale the model, or work with logarithms"
        )
    allowed = np.where(
        problem.equality | problem.relaxed, tolerances.equality, tolerances.inequality
    )
    allowed[0] = tolerances.gap(context.upper_bound)
    noise = np.maximum(values.functions.width[0], 0.0)
    if (noise > 0.01 * allowed).any():
        row = int((noise / allowed).argmax())
        wider = f"{_power_above(100 * noise[row]):g}"
        return (
            f"at {place}, rounding errors in {_function(row)} reach {noise[row]:.1g}, too much for "
            f"its tolerance of {allowed[row]:.1g}; try {option('eps', wider)}, or rescale the model"
        )
    if values.functions.upper[0, 0] >= context.least_bound > -math.inf:
        return (
            f"the boxes near {place} can be neither discarded nor certified; "
            f"try a larger {option('eps')}"
        )
    unproved = (
        f"near {place} the constraints hold within tolerance, but no feasible point is proved"
    )
    if not problem.equality.any():
        return f"{unproved}: the feasible set may have no interior; loosen the constraints a little"
    slack = _power_above(max(1e3 * noise[problem.equality].max(), 1e-8))
    return (
        f"{unproved}: the equalities may be tangent or redundant, or have a multiple root; "
        f"try {option('relax_equalities', f'{slack:g}')}"
    )


def _place(problem: Problem, box: Interval, variables: list[int]) -> str:
    parts = [f"{problem.names[j]} = {_short(box[j]):.7g}" for j in variables[:MOST_NAMES]]
    return ", ".join(parts + ["..."] * (len(variables) > MOST_NAMES)) or "a constant"


def _short(side: Interval) -> float:
    """A number in the range that has few digits."""
    middle = float(side.midpoint)
    roundings = (0.0, *(float(f"{middle:.{digits}g}") for digits in range(1, 8)))
    return next((x for x in roundings if side.lower <= x <= side.upper), middle)


def _power_above(value: float) -> float:
    return float(f"1e{math.ceil(math.log10(min(value, 1e308)))}")


def _function(row: int) -> str:
    return f"constraint {row}" if row else "the objective"


def _owner(problem: Problem, node: int) -> str:
    """The first function that uses a node."""
    users = {node}
    for index, entry in enumerate(problem.tape.nodes()):
        if not users.isdisjoint(entry.operands):
            users.add(index)
    rows = [row for row, output in enumerate(problem.tape.outputs.tolist()) if output in users]
    return _function(rows[0]) if rows else "the model"


def _expression(problem: Problem, root: int) -> tuple[Expr, list[int]]:
    """A node as a formula, and its variables."""
    nodes, used = problem.tape.nodes(), {root}
    for index in range(root, -1, -1):
        used.update(nodes[index].operands if index in used else ())
    variables = sorted(j for j in used if j < problem.tape.variables)
    known: dict[int, Expr] = {j: Variable(j, problem.names[j], None, None) for j in variables}
    for index in sorted(used.difference(variables)):
        known[index] = _step(nodes[index], [known[k] for k in nodes[index].operands])
    return known[root], variables


def _step(node: Node, operands: list[Expr]) -> Expr:
    match node.op:
        case Op.PI:
            return pi
        case Op.LINEAR:
            pairs = zip(operands, node.terms)
            terms = [x if c == 1 else -x if c == -1 else c * x for x, (_, c) in pairs]
            return total(terms + [as_expr(node.constant)] * (bool(node.constant) or not terms))
        case Op.SAME:
            return operands[0]
        case Op.POWI | Op.POWR | Op.POWER:
            return Expr("pow", (*operands, as_expr(node.constant))[:2])
        case Op.XLOGX:
            return Expr("mul", (operands[0], Expr("log", (operands[0],))))
    return Expr(node.op.function.symbol if node.op.function else node.op.name.lower(), (*operands,))
