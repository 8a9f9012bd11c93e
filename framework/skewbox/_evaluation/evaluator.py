"""An arithmetic, and everything that the engine and the rules ask of it about one tape."""

from __future__ import annotations

from functools import cached_property
from typing import Any, ClassVar

from skewbox._evaluation import expansion, propagation, relaxation
from skewbox._evaluation.affine import affine_forms, containing_box
from skewbox._evaluation.chunks import in_chunks
from skewbox._evaluation.derivatives import Derivatives
from skewbox._evaluation.doubles import quiet
from skewbox._evaluation.elementwise import Batch, Elementwise
from skewbox._evaluation.natural import NaturalExtension
from skewbox._evaluation.operations import Images
from skewbox._evaluation.regularity import make_enclosure
from skewbox._evaluation.schedule import Schedule, make_schedule
from skewbox._evaluation.sparsity import jacobian_pattern
from skewbox._numerics.interval import Floats, Indices, Interval
from skewbox._numerics.kernels import IntervalKernels
from skewbox._numerics.linear_programs import Polytopes, dual_bounds
from skewbox._numerics.skewed import SkewedBoxes
from skewbox._numerics.sparse import Pattern
from skewbox._problem.tape import AffineForms, Enclosure, Op, Tape

PLANES = relaxation.PLANES


class Arithmetic(Elementwise[Batch]):
    """Elementwise operations on batches of intervals, in the set-based flavour of IEEE 1788.

    A batch is any array of intervals that is read and assigned to with NumPy's indices, such as
    an `Interval` or an array of objects. An operation gets batches of one shape, which may have
    any number of axes and size zero. Their intervals may be unbounded, but are never empty. It
    returns a new batch that holds the result at every point where that is defined, and is best
    empty where there is no such point. Everything else is derived from these operations.
    """

    compiled: ClassVar[bool] = False  # `evaluator` returns fused kernels that release the GIL

    def from_record(self, op: Op, x: Batch) -> Batch:
        return self.from_interval(expansion.image(op, self.to_interval(x)))

    def evaluator(self, tape: Tape) -> Evaluator:
        """The evaluator of a tape. Override this to offer fused kernels."""
        return Evaluator(tape, self)

    def interval_kernels(self) -> IntervalKernels:
        """What performs the operators of `Interval` during a search. Override this for speed."""
        return IntervalKernels()


class Evaluator:
    """Works on batches of B boxes, using only the elementwise operations of an arithmetic.

    A backend may override any method with a fused kernel. No method changes its arguments or
    returns NaN, B may be zero, and arrays need not be contiguous or writable. A box that is proved
    to hold no solution comes back with all its entries empty, `[+inf, -inf]`.
    """

    def __init__(self, tape: Tape, arithmetic: Arithmetic[Any]) -> None:
        tape.check_operations()
        self.tape = tape
        self.arithmetic = arithmetic

    @quiet
    def enclose(self, boxes: Interval) -> Enclosure:
        """The natural interval extension of every node on boxes `(B, n)`."""
        return in_chunks(
            lambda rows: make_enclosure(self._schedule, *self._natural(boxes[rows])),
            len(boxes),
            self._size,
        )

    @quiet
    def propagate(self, nodes: Interval, limits: Interval) -> Interval:
        """HC4: narrow node ranges `(B, N)` to the points whose functions are within `limits`.

        `limits` is `(F,)`, and a node's range may start as the whole line. Sweeps go backward and
        forward over the whole DAG, intersecting, while some variable still loses a tenth of its
        width (a bounded number of times). The result holds only the values at those points, so it
        is no ground for a derivative or a Taylor form.
        """
        return in_chunks(
            lambda rows: propagation.propagate(self._schedule, self._image, nodes[rows], limits),
            len(nodes),
            self._size,
        )

    @quiet
    def shave(self, boxes: Interval, limits: Interval, order: Indices, slices: int) -> Interval:
        """3BCID: for each variable of `order`, `(B, k)`, propagate on slices and take the hull."""

        def shaved(rows: slice) -> Interval:
            nodes = self.enclose(boxes[rows]).nodes
            return propagation.shave(
                self._schedule, self._image, nodes, limits, order[rows], slices
            )

        return in_chunks(shaved, len(boxes), self._size * slices)

    @quiet
    def adjoints(self, values: Enclosure) -> Interval:
        """The gradients `(B, F, n)`, by reverse sweeps."""
        return in_chunks(
            lambda rows: self._derivatives(values[rows]).gradients(),
            len(values.nodes),
            self._size + len(self.tape) * len(self.tape.outputs),
        )

    @cached_property
    def pattern(self) -> Pattern:
        """The entries of the gradients that are not zero by the formulas."""
        return jacobian_pattern(self.tape)

    def jacobian(self, values: Enclosure) -> Interval:
        """The entries `(B, entries)` of `adjoints` that are in `pattern`."""
        return self.adjoints(values)[:, self.pattern.row, self.pattern.index]

    @quiet
    def tangents(self, values: Enclosure, directions: Floats) -> Interval:
        """Derivatives `(B, F, k)` along `directions`, `(B, n, k)`, by a forward sweep."""
        return in_chunks(
            lambda rows: self._derivatives(values[rows]).directional(directions[rows]),
            len(values.nodes),
            self._size * directions.shape[2],
        )

    @quiet
    def hessians(self, values: Enclosure, weights: Floats, directions: Floats) -> Interval:
        """The Hessian `(B, k, k)` of a weighted sum of the functions, along `directions`.

        It is the sum over the nonlinear nodes of adjoint * second derivative * the outer product
        of the operands' tangents. The directions enter before intervals do, so what cancels along
        them in a linear node stays cancelled.
        """
        k = directions.shape[2]
        return in_chunks(
            lambda rows: self._derivatives(values[rows]).hessians(weights[rows], directions[rows]),
            len(values.nodes),
            self._size * k + len(self._schedule.nonlinear) * k * (k + 1) // 2,
        )

    @quiet
    def affine(self, boxes: SkewedBoxes, within: Interval) -> AffineForms:
        """Affine arithmetic on the part of each skewed box that is `within` a box `(B, n)`.

        Each node is a linear form in the skewed coordinates and in one error symbol for each
        earlier nonlinear node; its range is that form's, cut by the natural extension.
        `within` may also be `(B, N)`, to keep only the points whose nodes lie in those ranges.
        """

        def forms(rows: slice) -> AffineForms:
            box = containing_box(boxes[rows], within[rows, : self.tape.variables])
            ranges = propagation.Ranges(*self._natural(box))
            ranges.narrow(slice(within.shape[1]), within[rows].transposed())
            return affine_forms(self._schedule, self._image, boxes[rows], ranges)

        symbols = self.tape.variables + len(self._schedule.nonlinear)
        return in_chunks(forms, len(boxes), self._size * symbols)

    @quiet
    def relax(self, nodes: Interval, anchor: Floats) -> tuple[Floats, Interval]:
        """Planes around each nonlinear node, valid while all nodes are in `nodes`, `(B, N)`.

        For the M `nonlinear` nodes, in order, returns finite weights `(B, M, 5, 3)` and ranges
        `(B, M, 5)` that hold `weights @ (node, first, second)`. A function of one operand gets its
        secant and its tangents at both ends, in the middle and nearest to `anchor`, `(N,)` node
        values that may be NaN; products and quotients get McCormick's planes. A spare row has zero
        weights and an infinite range.
        """
        return relaxation.relax(self._schedule, self._image, nodes, anchor)

    def dual_bounds(
        self, polytopes: Polytopes, costs: Floats, duals: Floats
    ) -> tuple[Floats, Interval]:
        """Proved lower bounds `(B, K)` on `costs`, and the reduced costs `(B, K, d)`."""
        return dual_bounds(polytopes, costs, duals)

    # All set-up is lazy, so that a backend with fused kernels does not pay for it.

    @cached_property
    def _schedule(self) -> Schedule:
        return make_schedule(self.tape)

    @cached_property
    def _natural(self) -> NaturalExtension:
        return NaturalExtension(self._schedule, self.arithmetic)

    @cached_property
    def _image(self) -> Images:
        return Images(self.arithmetic)

    @property
    def _size(self) -> int:
        return len(self.tape) + len(self.tape.terms)

    def _derivatives(self, values: Enclosure) -> Derivatives:
        return Derivatives(self._schedule, self._image, values.nodes)
