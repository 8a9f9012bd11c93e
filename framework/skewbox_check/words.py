"""A proved claim in words and in JSON. Every printed bound is rounded outward."""

from __future__ import annotations

import decimal
from collections import Counter
from fractions import Fraction
from math import inf, isinf
from typing import Any

from skewbox_check import intervals as iv
from skewbox_check import reading
from skewbox_check.claim import Claim, Model
from skewbox_check.reading import End
from skewbox_check.terms import arguments_of

SIGNS = {"sub": " - ", "mul": "*", "div": "/", "pow": "^"}
STRENGTH = {"add": 1, "sub": 1, "neg": 1, "mul": 2, "div": 2, "pow": 3}  # of binding
ATOM = 4
LONGEST_SHARED, LONGEST = 30, 2000  # characters; a longer operand is printed once, under a label


def hull(claim: Claim) -> list[tuple[End, End]]:
    """A range for each variable that holds every solution; none if there is proved to be none."""
    if claim.status == "infeasible" or claim.regions == []:
        return []
    n = len(claim.model.names)
    known = [limit for limit in claim.model.limits if limit.term < n]
    ranges: list[tuple[End, End]] = [(-inf, inf)] * n
    if claim.regions:
        sides = zip(*(region.box for region in claim.regions))
        ranges = [(min(low for low, _ in side), max(high for _, high in side)) for side in sides]
    plain = [each for each in claim.tracked.values() if each.formulas[-1][0] == "variable"]
    for j, lower, upper in [*known, *((each.formulas[-1][1], *each.range) for each in plain)]:
        ranges[j] = max(ranges[j][0], lower), min(ranges[j][1], upper)
    return ranges


def in_json(claim: Claim) -> dict[str, Any]:
    def doubles(ends: tuple[End, End]) -> list[float | str]:
        rounded = iv.round_down(ends[0]), iv.round_up(ends[1])
        return [str(end) if isinf(end) else end for end in rounded]

    return {
        "valid": True,
        "status": claim.status,
        "objective": doubles(claim.objective),
        "ranges": list(map(doubles, hull(claim))),
        "tracked": {name: doubles(each.range) for name, each in claim.tracked.items()},
    }


def in_words(claim: Claim) -> str:
    printer = Printer(claim.model)
    model = printer.model()
    facts = _facts(claim, printer)
    labels = ["", "where", *printer.labels] if printer.labels else []
    return "\n".join([*model, "", "Proved:", *(f"  {fact}" for fact in facts), *labels])


def _facts(claim: Claim, printer: Printer) -> list[str]:
    if claim.status == "infeasible":
        return ["No point is feasible."]
    sense, exists = claim.model.sense, claim.minimum[1] < inf
    facts = [
        "A feasible point exists." if exists else "(It is open whether any point is feasible.)"
    ]
    if sense != "none":
        bound = "supremum" if sense == "maximize" else "infimum"
        facts.append(f"The {bound} of the objective lies in {_range(claim.objective)}.")
    margins = [_exact(claim.near)] if claim.near else []
    margins += [f"{_exact(claim.rel_near)} times its size"] if claim.rel_near else []
    solution = "feasible point" if sense == "none" else "optimal point"
    if margins and sense != "none":
        solution = (
            f"feasible point whose objective misses the optimum by at most {' or '.join(margins)}"
        )
    if claim.regions == []:
        facts.append(f"There is no {solution}.")
    elif claim.regions:
        count = len(claim.regions)
        regions = "the file's one region" if count == 1 else f"one of the file's {count:,} regions"
        facts.append(f"Every {solution} lies in {regions}, and so has")
        facts += [f"  {name} in {_range(ends)}" for name, ends in zip(printer.names, hull(claim))]
    if claim.tracked:
        facts.append(f"At every {solution}, each of these is undefined or in its range:")
    for name, each in claim.tracked.items():
        formula = printer.formulas(each.formulas)[-1]
        title = formula if formula == name else f"{_name(name)} = {formula}"
        facts.append(f"  {title} in {_range(each.range)}")
    return facts


class Printer:
    """Writes formulas as they were typed."""

    def __init__(self, model: Model) -> None:
        self._model, self.names = model, list(map(_name, model.names))
        self.labels: list[str] = []

    def model(self) -> list[str]:
        typed = self._model.typed
        text = self.formulas(typed["formulas"])
        lines = ["Variables:"]
        for name, (_, lower, upper, whole) in zip(self.names, typed["variables"]):
            ends = "-inf" if lower is None else text[lower], "inf" if upper is None else text[upper]
            lines.append(f"  {name} in [{ends[0]}, {ends[1]}]{', whole' * whole}")
        if typed["objective"] is not None:
            lines += [f"{typed['sense'].capitalize()}:", f"  {text[typed['objective']]}"]
        if typed["constraints"]:
            lines.append("Constraints:")
        for body, *limits in typed["constraints"]:
            low, high = reading.ends(limits)
            if low == high:
                within = f", within {_exact(self._model.slack)}" if self._model.slack else ""
                lines.append(f"  {text[body]} = {_exact(low)}{within}")
            elif high == inf:
                lines.append(f"  {text[body]} >= {_exact(low)}")
            else:
                start = "" if low == -inf else f"{_exact(low)} <= "
                lines.append(f"  {start}{text[body]} <= {_exact(high)}")
        return lines

    def formulas(self, formulas: list[Any]) -> list[str]:
        uses = Counter(k for formula in formulas for k in arguments_of(formula))
        written: list[tuple[str, int]] = []
        for place, formula in enumerate(formulas):
            text, strength = self._formula(formula, [written[k] for k in arguments_of(formula)])
            if uses[place] and len(text) > (LONGEST_SHARED if uses[place] > 1 else LONGEST):
                self.labels.append(f"  #{len(self.labels) + 1} = {text}")
                text, strength = f"#{len(self.labels)}", ATOM
            written.append((text, strength))
        return [text for text, _ in written]

    def _formula(self, formula: list[Any], operands: list[tuple[str, int]]) -> tuple[str, int]:
        op = formula[0]
        if op == "variable":
            return self.names[formula[1]], ATOM
        if op == "number":
            text = _exact(reading.fraction(reading.rational(formula[1])))
            return text, 1 if "-" in text else 2 if "/" in text else ATOM
        if op not in STRENGTH:
            return f"{op}({', '.join(text for text, _ in operands)})" if operands else op, ATOM
        if op == "add":  # a sum needs no brackets within a sum, and a sign serves as the operator
            first, *rest = (text for text, _ in operands)
            return first + "".join(f" - {x[1:]}" if x[0] == "-" else f" + {x}" for x in rest), 1
        own = STRENGTH[op]
        parts = [
            text if strength > own - (place == 0 and op not in ("pow", "neg")) else f"({text})"
            for place, (text, strength) in enumerate(operands)
        ]
        return f"-{parts[0]}" if op == "neg" else SIGNS[op].join(parts), own


def _name(name: str) -> str:
    """Quoted unless it is plain, so that no name can pass for a formula or a sentence."""
    stem, bracket, place = name.partition("[")
    indexed = place.endswith("]") and all(c in "0123456789," for c in place[:-1])
    plain = stem.isidentifier() and stem not in ("pi", "inf") and (indexed or not bracket)
    return name if plain and name.isascii() else ascii(name)


def _exact(number: End) -> str:
    if number in (inf, -inf):
        return str(number)
    top, bottom = map(decimal.Decimal, Fraction(number).as_integer_ratio())
    context = decimal.Context(prec=40)
    quotient = context.divide(top, bottom)
    return f"{top}/{bottom}" if context.flags[decimal.Inexact] else f"{quotient:g}"


def _range(ends: tuple[End, End]) -> str:
    def rounded(end: End, rounding: str) -> str:
        if end in (inf, -inf):
            return str(end)
        top, bottom = map(decimal.Decimal, Fraction(end).as_integer_ratio())
        return f"{decimal.Context(prec=12, rounding=rounding).divide(top, bottom):g}"

    return f"[{rounded(ends[0], decimal.ROUND_FLOOR)}, {rounded(ends[1], decimal.ROUND_CEILING)}]"
