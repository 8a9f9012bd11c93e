"""MPS files, free or fixed, with quadratic sections. Every number is read exactly."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Iterator
from fractions import Fraction

from skewbox._base.errors import ModelError
from skewbox._formats.program import USER_CUTS, Limit, OrderedSet, Program, Row, coefficient, limit
from skewbox._formats.source import Source
from skewbox._formats.writers import writer_of
from skewbox._model.model import Model

_QUADRATIC = ("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX")
_WITH_ARGUMENT = ("OBJSENSE", "OBJNAME", "QSECTION", "QCMATRIX")
_UNSUPPORTED = {
    name: f"the section {name} is not supported: only linear and quadratic rows are read from MPS"
    for name in ("CSECTION", "GENCONS", "PWLOBJ")
}
_SECTIONS = {
    *("NAME", "ROWS", "LAZYCONS", "USERCUTS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA"),
    *("SOS", "SETS", "INDICATORS", *_QUADRATIC, *_WITH_ARGUMENT, *_UNSUPPORTED),
}

# The sides that each type of bound sets: to an infinity, or (None) to the line's number.
_BOUNDS: dict[str, dict[str, float | None]] = {
    "LO": {"lower": None},
    "UP": {"upper": None},
    "FX": {"lower": None, "upper": None},
    "MI": {"lower": -math.inf},
    "PL": {"upper": math.inf},
    "FR": {"lower": -math.inf, "upper": math.inf},
    "LI": {"lower": None},
    "UI": {"upper": None},
    "BV": {},
    "SC": {"upper": None},
    "SI": {"upper": None},
}

_FIXED_LINE = re.compile(r" (.{2}) (.{8})  (.{8})  (.{12})   (.{8})  (.{12})(?: .*)?")
_BLANK = "(no name)"  # of a row; too long to be any other name in fixed MPS

# CPLEX used to write the quadratic terms after ENDATA, as if they were a second file.
_APPENDIX = re.compile(rf"(?:\s++|\*.*+|NAME\b.*+)*+(?:{'|'.join(_QUADRATIC)})\b", re.IGNORECASE)


def parse(source: Source) -> Model:
    """Fields are split at blanks or, if that fails because names hold blanks, by position."""
    try:
        return _Reader(source, fixed=False).read()
    except ModelError as error:
        free_error, reached = error, source.line
    source.forget_warnings()
    try:
        return _Reader(source, fixed=True).read()
    except ModelError:
        if source.line > reached:
            raise
    source.line = reached
    raise free_error


class _Reader:
    def __init__(self, source: Source, *, fixed: bool) -> None:
        self.source = source
        self.split = self._fixed_fields if fixed else str.split
        self.program = Program(source)
        self.section = ""
        self.rows: dict[str, Row] = {}
        self.kinds: dict[str, str] = {}
        self.objective_name = ""
        self.sides: dict[str, dict[str, Limit]] = {"RHS": {}, "RANGES": {}}
        self.set_names: dict[str, str] = {}
        self.in_integers = False
        self.only_bounded: dict[str, int] = {}
        self.quadratic_row = ""
        self.quadratic_entries: set[tuple[object, ...]] = set()

    def read(self) -> Model:
        handlers = {
            **dict.fromkeys(["ROWS", "LAZYCONS", "USERCUTS"], self._row),
            **dict.fromkeys(["RHS", "RANGES"], self._side),
            **dict.fromkeys(_QUADRATIC, self._quadratic),
            "OBJSENSE": self._sense,
            "OBJNAME": self._objective_name,
            "COLUMNS": self._column,
            "BOUNDS": self._bound,
            **dict.fromkeys(["SOS", "SETS"], self._set_entry),
            "INDICATORS": self._indicator,
        }
        for fields in self._records():
            if self.section in _UNSUPPORTED:
                raise ModelError(_UNSUPPORTED[self.section])
            if self.section not in handlers:
                raise ModelError(f"expected an MPS section such as ROWS, not {fields[0]!r}")
            handlers[self.section](fields)
        if self.section != "ENDATA":
            raise ModelError("the file ends without ENDATA, so it may be cut short")
        for name, line in self.only_bounded.items():
            self.source.line = line
            raise ModelError(f"unknown column {name!r}")
        self._set_limits()
        self._default_bounds()
        return self.program.model()

    def _records(self) -> Iterator[list[str]]:
        """The fields of each line of data, with `section` kept up to date."""
        end = 0
        for number, line in enumerate(io.StringIO(self.source.text), 1):
            self.source.line, words = number, line.split()
            start, end = end, end + len(line)
            if line.upper().startswith("*SENSE:MAX"):
                self.source.warn("this comment does not make the model maximise; OBJSENSE MAX does")
            if not words or words[0] == "*" or line[0] == "*":
                continue
            if self.section == "ENDATA":
                if not _APPENDIX.match(self.source.text, start):
                    self.source.warn("the text after ENDATA is ignored")
                    return
                self.section = ""
            if not self._is_header(words, indented=line[0].isspace()):
                yield words if self.section == "OBJSENSE" else self._uncommented(self.split(line))
                continue
            self.section = words[0].upper()
            if self.section == "USERCUTS":
                self.source.warn(USER_CUTS)
            elif self.section in _QUADRATIC:
                self.quadratic_row = words[1] if len(words) > 1 else self.objective_name
            elif self.section in _WITH_ARGUMENT and len(words) > 1:
                yield words[1:]

    def _fixed_fields(self, line: str) -> list[str]:
        """A blank name continues the column above, or is the name of a row."""
        match = _FIXED_LINE.fullmatch(line.rstrip().ljust(61))
        if not match:
            raise ModelError("the fields of this line are not in the columns of fixed MPS")
        fields = [field.strip() for field in match.groups()]
        if self.section == "ROWS":
            fields[1] = fields[1] or _BLANK
        elif self.section == "COLUMNS":
            fields[1] = fields[1] or next(reversed(self.program.columns), "")
        if _BLANK in self.rows and self.section in ("COLUMNS", "RHS", "RANGES"):
            for k in (2, 4):
                fields[k] = fields[k] or (_BLANK if fields[k + 1] else "")
        return list(filter(None, fields))

    def _is_header(self, words: list[str], indented: bool) -> bool:
        """In free MPS, a line of data too may start in the first column, with a name like RHS."""
        word = words[0].upper()
        if len(words) == 1:
            return word in _SECTIONS
        if word == "NAME":
            return not self.section or (self.section == "OBJSENSE" and not indented)
        return word in _WITH_ARGUMENT and len(words) == 2 and not (indented and self.rows)

    def _uncommented(self, fields: list[str]) -> list[str]:
        """From the third field on, a `$` that starts no known name starts a comment."""
        for k, field in enumerate(fields[2:], 2):
            if field[0] == "$" and field not in self.rows and field not in self.program.columns:
                return fields[:k]
        return fields

    def _expect(self, fields: list[str], counts: tuple[int, ...], form: str) -> None:
        if len(fields) not in counts:
            raise ModelError(f"a line of {self.section} holds {form}, not {' '.join(fields)!r}")

    def _known_row(self, name: str) -> Row:
        if name not in self.rows:
            raise ModelError(f"unknown row {name!r}")
        return self.rows[name]

    def _used_column(self, name: str) -> int:
        if name not in self.program.columns:
            raise ModelError(f"unknown column {name!r}")
        self.only_bounded.pop(name, None)
        return self.program.columns[name].index

    def _sense(self, fields: list[str]) -> None:
        if not re.fullmatch(r"(MIN|MAX)(IMI[SZ]E)?", " ".join(fields).upper()):
            raise ModelError(f"OBJSENSE is MIN or MAX, not {' '.join(fields)!r}")
        self.program.maximizing = fields[0].upper().startswith("MAX")

    def _objective_name(self, fields: list[str]) -> None:
        self.objective_name = " ".join(fields)

    def _row(self, fields: list[str]) -> None:
        self._expect(fields, (2,), "a type and a name")
        kind, name = fields[0].upper(), fields[1]
        if kind not in ("N", "L", "G", "E"):
            raise ModelError(f"a row's type is N, L, G or E, not {fields[0]!r}")
        if name in self.rows:
            raise ModelError(f"the row {name} is declared twice")
        self.rows[name], self.kinds[name] = Row(self.source.line), kind
        if kind != "N":
            self.program.constrain(name, self.rows[name])
        elif not self.objective_name:
            self.objective_name = name

    def _column(self, fields: list[str]) -> None:
        if "'SOSORG'" in fields:
            raise ModelError("special ordered sets are read from a section SOS, not from markers")
        self._expect(fields, (3, 5), "a column, then one or two rows with a number each")
        name, columns = fields[0], self.program.columns
        if fields[1].upper() == "'MARKER'" or fields[2].strip("'").upper() in ("INTORG", "INTEND"):
            marker = fields[2].strip("'").upper()
            if marker not in ("INTORG", "INTEND"):
                raise ModelError(f"the marker {marker} is not supported")
            self.in_integers = marker == "INTORG"
            return
        index = self.program.column(name).index
        columns[name].integer |= self.in_integers
        if index != len(columns) - 1:
            raise ModelError(f"the column {name} is declared twice: keep its lines together")
        for row_name, text in zip(fields[1::2], fields[2::2]):
            row = self._known_row(row_name)
            if (index,) in row.terms:
                raise ModelError(f"the column {name} has two entries in the row {row_name}")
            row.terms[index,] = coefficient(text)

    def _one_set(self, name: str) -> None:
        """Some solvers merge several sets and some take the first, so several are an error."""
        first = self.set_names.setdefault(self.section, name)
        if name != first:
            raise ModelError(f"{self.section} has two sets, {first} and {name}; keep only one")

    def _side(self, fields: list[str]) -> None:
        self._expect(fields, (2, 3, 4, 5), "a set's name, then one or two rows with a number each")
        if len(fields) % 2:
            self._one_set(fields.pop(0))
        given = self.sides[self.section]
        for name, text in zip(fields[::2], fields[1::2]):
            self._known_row(name).line = self.source.line
            if name in given:
                raise ModelError(f"the row {name} is in {self.section} twice")
            given[name] = (coefficient if name == self.objective_name else limit)(text)

    def _bound(self, fields: list[str]) -> None:
        self._expect(fields, (2, 3, 4), "a type, a set's name, a column and a number")
        kind, rest = fields[0].upper(), fields[1:]
        if kind not in _BOUNDS:
            raise ModelError(f"unknown type of bound {fields[0]!r}")
        needs_number = None in _BOUNDS[kind].values()
        columns = self.program.columns
        if len(rest) == 3 or (
            len(rest) == 2 and (rest[0] not in columns or (rest[1] in columns and not needs_number))
        ):
            self._one_set(rest.pop(0))
        if rest[0] not in columns:  # Pyomo leaves a column with no linear term out of COLUMNS
            self.only_bounded[rest[0]] = self.source.line
        column = self.program.column(rest[0])
        column.integer |= kind in ("LI", "UI", "SI")
        column.semicontinuous |= kind in ("SC", "SI")
        column.binary |= kind == "BV"
        if needs_number and len(rest) < 2:
            raise ModelError(f"the bound {kind} of {rest[0]} has no number")
        if kind in ("SC", "SI") and limit(rest[1]) == 0:
            raise ModelError(
                f"solvers disagree on the bound {kind} 0; for no upper bound write inf"
            )
        for side, value in _BOUNDS[kind].items():
            self.program.bound(rest[0], side, limit(rest[1]) if value is None else value)

    def _set_entry(self, fields: list[str]) -> None:
        """`S1 SOS name` or `S1 name` begins a set. `x 1`, `x:1` and `name x 1` are members."""
        sets, kind = self.program.sets, fields[0].upper()
        fields = fields[0].rsplit(":", 1) if len(fields) == 1 else fields
        member = fields[0] in self.program.columns or (
            len(fields) == 3 and sets and fields[0] == sets[-1].name and fields[1].upper() != "SOS"
        )
        if kind in ("S1", "S2") and not (member and fields[-1].lstrip("+-")[:1] in "0123456789."):
            names = [field for field in fields[1:] if field.upper() != "SOS"]
            sets.append(OrderedSet(self.source.line, next(iter(names), None), int(kind[1])))
        else:
            self._expect(fields, (2, 3), "S1 or S2 and a name, or a column and its weight")
            self.program.add_member(fields[-2], coefficient(fields[-1]))

    def _indicator(self, fields: list[str]) -> None:
        self._expect(fields, (4,), "IF, a row, a column and 0 or 1")
        row, value = self._known_row(fields[1]), coefficient(fields[3])
        if fields[0].upper() != "IF" or value not in (0, 1):
            raise ModelError("a line of INDICATORS holds IF, a row, a column and 0 or 1")
        if row.indicator or self.kinds[fields[1]] == "N":
            raise ModelError(f"the row {fields[1]} must be a constraint with one indicator")
        row.indicator = self._used_column(fields[2]), int(value)

    def _quadratic(self, fields: list[str]) -> None:
        """QCMATRIX gives x'Qx and the rest x'Qx/2; QUADOBJ and QSECTION list a triangle of Q."""
        self._expect(fields, (3, 5), "a column, then one or two columns with a number each")
        for other, text in zip(fields[1::2], fields[2::2]):
            pair = [self._used_column(fields[0]), self._used_column(other)]
            triangular = self.section in ("QUADOBJ", "QSECTION")
            entry = (self.quadratic_row, *(sorted(pair) if triangular else pair))
            if entry in self.quadratic_entries:
                raise ModelError(f"{self.section} has two entries for {fields[0]} and {other}")
            self.quadratic_entries.add(entry)
            whole = self.section == "QCMATRIX" or (triangular and pair[0] != pair[1])
            self._known_row(self.quadratic_row).add(coefficient(text) / (1 if whole else 2), *pair)

    def _set_limits(self) -> None:
        for name, row in self.rows.items():
            self.source.line = row.line
            kind, side = self.kinds[name], self.sides["RHS"].get(name, Fraction(0))
            width = self.sides["RANGES"].get(name, Fraction(0) if kind == "E" else math.inf)
            if kind == "N":
                if name == self.objective_name:
                    sign = 1 if writer_of(self.source.text) == "GLPK" else -1
                    row.add(sign * Fraction(side))
                    self.program.objective = row
                continue
            if isinstance(side, float) and name in self.sides["RANGES"]:
                raise ModelError(f"the row {name} has a range, and so needs a finite RHS")
            step = width if kind == "E" or (width >= 0) == (kind == "G") else -width
            other = step if isinstance(step, float) else side + step
            row.lower, row.upper = (side, other) if step >= 0 else (other, side)
        if self.objective_name and self.program.objective is None:
            self.source.line = 0
            raise ModelError(f"OBJNAME names {self.objective_name}, which is no row of type N")

    def _default_bounds(self) -> None:
        warned = False
        for name, column in self.program.columns.items():
            if column.integer and not (column.bounds or column.binary):
                column.binary, self.source.line = True, column.line
                if not warned:
                    warned = True
                    self.source.warn(
                        f"{name}, like any integer column without bounds, is read as binary; "
                        "the bound PL gives it the range [0, infinity)"
                    )
            elif "lower" not in column.bounds and column.bounds.get("upper", 0) < 0:
                column.bounds["lower"] = -math.inf
                self.source.line = column.line
                self.source.warn(
                    f"{name} has a negative upper bound and no lower bound, "
                    "which is taken as -infinity in place of the usual 0"
                )
