"""Tables of kinetic constants: one row for each pair of a nucleotide and a template letter."""

import itertools
import math
import os
import re
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import numpy as np

from polylib.errors import InputError
from polylib.files.notation import decimal_marks, measurement, plain, unit_size
from polylib.files.sheets import Cell, Sheet, read_sheets
from polylib.model.polymerase import OPTIONAL, SINGLE_STATE, TWO_STATE, Polymerase

BUILT_IN = {name: Path(__file__).with_name(f"{name}.csv") for name in ("t7", "t7-acgt")}

_CONCENTRATIONS = ("K1", "Kd", "KP")
_AFTER = ("match", "mismatch")
# For each column that names a row: its headings, its cells, and what to say of a cell that does not fit.
_LABELS = {
    "after": ("after", "(match|mismatch)", "match or mismatch"),
    "nucleotide": ("(incoming)?(nucleotide|dntp)s?", "([acgt])|d([acgt])(?:tp)?", "dATP, dCTP, dGTP or dTTP"),
    "template": ("template(base|letter)?", "d?([acgt])", "A, C, G or T"),
}

Pair = tuple[str, str, str]  # after, nucleotide, template


@dataclass(frozen=True)
class _Column:
    index: int
    heading: str
    unit: Decimal | None  # in SI; None if the heading gives none


def load_polymerase(source: str | os.PathLike[str] | Polymerase) -> Polymerase:
    """The polymerase with a built-in name (`"t7"`, `"t7-acgt"`), or the one in a CSV, TSV or xlsx table.

    A `Polymerase` is returned as it is.
    """
    if isinstance(source, Polymerase):
        return source
    expected = f"Expected {', '.join(BUILT_IN)} or the path of a table of constants"
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{source!r} is not a polymerase. {expected}.")
    path = Path(os.path.expanduser(source))
    if isinstance(source, str):
        path = BUILT_IN.get(source.strip().lower(), path)
    if not os.path.exists(path):
        raise InputError(f"There is no polymerase or file {str(source)!r}. {expected}.")
    return _Table(*_find_header(path)).polymerase(path.stem)


def _find_header(path: Path) -> tuple[Sheet, int]:
    found = [
        (sheet, lines[0])
        for sheet in read_sheets(path)
        if (lines := [line for line, row in sheet.rows.items() if _is_header(row)])
    ]
    if not found:
        raise InputError(
            f"{path} has no line with the headings 'nucleotide' and 'template'. Expected a CSV, TSV or xlsx "
            "table with a header such as: nucleotide,template,Kd (uM),kpol (1/s)"
        )
    if len(found) > 1:
        places = " and ".join(f"{sheet.place} {line}" for sheet, line in found[:2])
        raise InputError(f"Tables start at both {places}. Keep one table in a file.")
    return found[0]


def _label_columns(row: list[Cell], label: str) -> list[int]:
    headings = (re.sub(r"\(.*\)|[\W_]", "", plain(str(cell))) for cell in row)
    return [index for index, heading in enumerate(headings) if re.fullmatch(_LABELS[label][0], heading)]


def _is_header(row: list[Cell]) -> bool:
    return bool(any(row) and _label_columns(row, "nucleotide") and _label_columns(row, "template"))


def _after_name(heading: str, name: str) -> str | None:
    """What follows a constant's name in a heading, or None if the heading is about something else."""
    spelling = rf"k[ _{{]*{name[1:].lower().replace('-', '(?:-|minus|m)[ _]?')}}}?(?![a-z\d])"
    match = re.fullmatch(rf"{spelling}(?:[ _,:]|in\b)*(.*)", plain(heading))
    return match[1] if match else None


class _Table:
    """A sheet whose header has been found."""

    def __init__(self, sheet: Sheet, header_line: int) -> None:
        self.sheet, self.header_line = sheet, header_line
        self.header = sheet.rows[header_line]
        self.rows = {line: row for line, row in sheet.rows.items() if line > header_line and any(row)}
        above = (row for line, row in sheet.rows.items() if line < header_line)
        titles = (", ".join(str(cell) for cell in row if cell) for row in above)
        self.notes = [match[1] for title in titles if (match := re.fullmatch(r"(?i)#? ?note: (.+)", title))]
        self.labels = {label: found for label in _LABELS if (found := _label_columns(self.header, label))}
        for label, indices in self.labels.items():
            if len(indices) > 1:
                raise self.error(header_line, f"two columns are headed {label!r}. Keep one")
        self.columns = self.constant_columns(self.headings())

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.sheet.place} {line}: {cause}.")

    def cell(self, line: int, index: int) -> Cell:
        return self.rows[line][index] if index < len(self.rows[line]) else ""

    def headings(self) -> list[str]:
        """The header's cells, joined to their units if those have the next row to themselves."""
        line = min(self.rows, default=0)
        below = self.rows.get(line, [])
        headings = [str(cell) for cell in self.header]
        has_units = any(unit_size(str(cell), molar=molar) for cell in below for molar in (True, False))
        if has_units and not any(self.label(line, label) for label in self.labels):
            for index, unit in enumerate(map(str, self.rows.pop(line)[: len(headings)])):
                if unit != "-" and f"({unit})" not in headings[index]:
                    headings[index] = f"{headings[index]} {unit}".strip()
        return headings

    def constant_columns(self, headings: list[str]) -> dict[str, _Column]:
        def absent(names: tuple[str, ...]) -> list[str]:
            return [name for name in names if all(_after_name(text, name) is None for text in headings)]

        model = min(TWO_STATE, SINGLE_STATE, key=lambda names: len(absent(names)) / len(names))
        if absent(model):
            raise self.error(
                self.header_line,
                f"no column for {', '.join(absent(model))}. Expected K1, k2, k-2 and k3, or Kd and kpol",
            )
        if model == TWO_STATE and not absent(SINGLE_STATE):
            self.notes.append("The table's two-state constants are used, and its Kd and kpol are not.")
        if absent(("kexo",)) and (
            near := [text for text in headings if re.match(r"k?[ _]?exo", plain(text))]
        ):
            raise self.error(self.header_line, f"{near[0]!r} is unknown. {_units_advice('kexo')}")
        return {name: self.column(name, headings) for name in (*model, *OPTIONAL) if not absent((name,))}

    def column(self, name: str, headings: list[str]) -> _Column:
        """The one column that holds a constant. Others, such as `kpol/Kd` or `Kd error`, are extras."""
        molar = name in _CONCENTRATIONS
        rests = {i: rest for i, text in enumerate(headings) if (rest := _after_name(text, name)) is not None}
        units = {
            index: unit_size(rest, molar=molar) or unit_size(rest.lstrip("/"), molar=molar)
            for index, rest in rests.items()
        }
        found = [index for index in rests if units[index]] or [index for index in rests if not rests[index]]
        if len(found) > 1:
            raise self.error(self.header_line, f"two columns give {name}. Keep one")
        if not found:
            raise self.error(
                self.header_line, f"the unit in {headings[min(rests)]!r} is unknown. {_units_advice(name)}"
            )
        return _Column(found[0], headings[found[0]], units[found[0]])

    def label(self, line: int, label: str) -> str | None:
        match = re.fullmatch(_LABELS[label][1], plain(str(self.cell(line, self.labels[label][0]))))
        return "".join(match.groups("")) if match else None

    def is_remark(self, line: int) -> bool:
        """Whether a row is a comment, a subheading, a footnote or the header again."""
        if str(self.rows[line][0]).startswith("#") or self.rows[line] == self.header:
            return True
        cells = (str(self.cell(line, column.index)) for column in self.columns.values())
        has_data = any(re.match(r"[-+(<>.]?\d|k.{1,4}\(|\(?[munp]?m\)?$", plain(cell)) for cell in cells)
        return not (has_data or self.label(line, "nucleotide") or self.label(line, "template"))

    def lines_of_pairs(self) -> dict[Pair, int]:
        lines: dict[Pair, int] = {}
        data = {line: row for line, row in self.rows.items() if not self.is_remark(line)}
        width = max(len(self.header), min(map(len, data.values()), default=0))
        for line, row in data.items():
            if self.sheet.delimiter == "," and (len(row) > width or any(row[len(self.header) :])):
                cause = f"{len(row)} cells under {len(self.header)} headings"
                raise self.error(line, f"{cause}. Put quotes around a cell that holds a comma")
            found = {"after": "match"}
            for label, (index,) in self.labels.items():
                if (value := self.label(line, label)) is None:
                    cell, expected = self.cell(line, index), _LABELS[label][2]
                    raise self.error(line, f"{label} is {cell!r}. Expected {expected}")
                found[label] = value
            pair = (found["after"], found["nucleotide"].upper(), found["template"].upper())
            if lines.setdefault(pair, line) != line:
                raise self.error(line, f"{self.describe(pair)} is given twice, first on line {lines[pair]}")
        return lines

    def describe(self, pair: Pair) -> str:
        return f"d{pair[1]}TP opposite {pair[2]}" + (f" after a {pair[0]}" if "after" in self.labels else "")

    def value(self, line: int, name: str, marks: set[str]) -> tuple[float, float]:
        """A constant and its uncertainty in SI units. Decimals make 20.7 mM the same float as 2.07e-2 M."""
        column, molar = self.columns[name], name in _CONCENTRATIONS
        cell = self.cell(line, column.index)
        if cell == "":
            raise self.error(line, f"{name} is empty. Every row needs a number there")
        try:
            value, spread, unit = (
                measurement(cell, marks) if isinstance(cell, str) else (Decimal(repr(cell)), Decimal(0), "")
            )
        except InputError as cause:
            raise self.error(line, f"{name} {cell!r} {cause}") from None
        size = unit_size(unit, molar=molar) if unit else column.unit
        if unit and (size is None or column.unit not in (None, size)):
            raise self.error(line, f"{name} {cell!r} is not a plain number in the unit of {column.heading!r}")
        if size is None:
            if molar or column.heading.startswith("K"):  # K2 is often an equilibrium constant
                raise self.error(self.header_line, f"{column.heading!r} has no unit. {_units_advice(name)}")
            self.notes.append(f"The table gives {name} no unit; it is read as 1/s.")
            size = Decimal(1)
        numbers = float(value * size), float(spread * size)
        if min(numbers) < 0 or not math.isfinite(sum(numbers)) or (molar and numbers[0] == 0):
            expected = "above zero" if molar else "that is not negative"
            raise self.error(line, f"{name} is {cell!r}. Expected a finite number {expected}")
        return numbers

    def polymerase(self, name: str) -> Polymerase:
        lines = self.lines_of_pairs()
        letters = "AT" if all(m in "AT" and n in "AT" for _, m, n in lines) else "ACGT"
        afters = _AFTER if "after" in self.labels else _AFTER[:1]
        pairs = list(itertools.product(afters, letters, letters))
        if missing := [self.describe(pair) for pair in pairs if pair not in lines]:
            more = f" and {len(missing) - 3} more" if len(missing) > 3 else ""
            cause = f"the table that starts here has no row for {', '.join(missing[:3])}{more}"
            raise self.error(self.header_line, f"{cause}. Expected every pair of {', '.join(letters)}")
        cells = [self.cell(line, column.index) for line in lines.values() for column in self.columns.values()]
        marks = decimal_marks(cell for cell in cells if isinstance(cell, str))
        if not marks and self.sheet.delimiter != ";" and not any("," in str(cell) for cell in cells):
            marks = {"."}
        constants, uncertainties = {}, {}
        for constant in self.columns:
            numbers = np.array([self.value(lines[pair], constant, marks) for pair in pairs])
            constants[constant], spreads = numbers.T.reshape(2, len(afters), len(letters), len(letters))
            if spreads.any():
                uncertainties[constant] = spreads
        try:
            return Polymerase(name, letters, constants, uncertainties, " ".join(dict.fromkeys(self.notes)))
        except InputError as cause:
            raise self.error(self.header_line, str(cause).rstrip(".")) from None


def _units_advice(name: str) -> str:
    if name in _CONCENTRATIONS:
        return f"Write the heading as '{name} (uM)', with M, mM, uM or nM"
    return f"Write the heading as '{name} (1/s)'"
