"""The integer variables of an .nl file, which only their places in the order give away."""

from __future__ import annotations

from skewbox._base.errors import ModelError
from skewbox._formats.nl_segments import Segments
from skewbox._formats.nl_streams import Header


def discrete_variables(
    header: Header, segments: Segments, *, commented: bool
) -> tuple[range, set[int]]:
    """The variables that are declared binary, and all the integer ones.

    The variables that are nonlinear in both constraints and objectives come first, then those that
    are so in constraints alone, in objectives alone, and in neither. Each group ends with its
    integers. `commented` says whether the file's first line has a comment.
    """
    constraints, objectives, both = header.nonlinear_variables
    binary, general, *nonlinear = header.discrete_variables
    groups = [range(both), range(both, constraints), range(constraints, objectives)]
    if not commented and header.objectives == 1:
        used = {index for index, _ in segments.objectives[0].terms or ()}
        groups = _groups_of_jump(header, used) or groups
    groups.append(range(max(group.stop for group in groups), header.variables))
    integer: set[int] = set()
    for group, count in zip(groups, [*nonlinear, binary + general]):
        if count and not (group.start + count <= group.stop <= header.variables):
            raise ModelError("the counts of integer variables do not fit those of lines 2 and 5")
        integer.update(range(group.stop - count, group.stop))
    return range(header.variables - general - binary, header.variables - general), integer


def _groups_of_jump(header: Header, in_objective: set[int]) -> list[range] | None:
    """JuMP, alone in writing no comments, gives the sizes of the groups in place of their ends.

    It may also put the objective's group before the constraints'. All variables of a nonlinear
    objective count as nonlinear, so they tell the order.
    """
    constraints, objectives, both = header.nonlinear_variables
    end = constraints + objectives - both
    if len(in_objective) == objectives and both <= min(constraints, objectives):
        for of_constraints, of_objective in (
            (range(both, constraints), range(constraints, end)),
            (range(objectives, end), range(both, objectives)),
        ):
            if in_objective == {*range(both), *of_objective}:
                return [range(both), of_constraints, of_objective]
    return None
