"""What `solve` and `simulate` return."""

import html
from dataclasses import dataclass
from typing import Any

from polylib.errors import InputError
from polylib.model.polymerase import Polymerase
from polylib.model.pool import Pool
from polylib.model.rates import Array
from polylib.model.scheme import Scheme
from polylib.model.template import Template

Enzyme = Polymerase | Scheme


def require(value: object, kind: Any, name: str, expected: str) -> None:
    """Refuse an argument of the wrong type in words, before it fails somewhere deep."""
    if not isinstance(value, kind):
        raise InputError(f"{name} is {value!r:.60}; expected {expected}")


def require_inputs(polymerase: object, pool: object, template: object) -> None:
    """Check the three arguments that every method takes."""
    if not (isinstance(polymerase, Enzyme) and isinstance(pool, Pool) and isinstance(template, Template)):
        require(polymerase, Enzyme, "the polymerase", "the result of load_polymerase, or a Scheme")
        require(pool, Pool, "the pool", "a Pool")
        require(template, Template, "the template", "a Template, such as Template('ATTA')")


@dataclass(frozen=True, eq=False)
class Estimates:
    """The numeric fields of a result, or their standard errors. Row 0 of an array is site 1."""

    probabilities: Array  # μ(m; l), a column for each letter
    error: Array  # the sum of the wrong letters' probabilities
    dwell_time: Array  # τ_l in seconds: all the time spent with a copy of length l
    copy_time: float  # one lap, or from the empty to the finished copy, in seconds
    velocity: float  # nt/s
    error_probability: float  # the mean of `error`


@dataclass(frozen=True, eq=False, repr=False)
class Result(Estimates):
    """How fast and how faithfully a template is copied. `stderr`, `copies` and `seed` are a simulation's."""

    letters: str
    notes: tuple[str, ...]
    stderr: Estimates | None = None
    copies: int | None = None
    seed: int | None = None

    def _rows(self) -> list[tuple[str, str]]:
        rows = [
            ("method", "exact" if self.stderr is None else "simulation"),
            ("sites", f"{len(self.error):,}"),
        ]
        if self.stderr is not None:
            rows += [("copies", f"{self.copies:,}"), ("seed", str(self.seed))]
        for name, unit in (("velocity", "nt/s"), ("error_probability", "per nt"), ("copy_time", "s")):
            spread = "" if self.stderr is None else f" ± {getattr(self.stderr, name):.2g}"
            rows.append((name.replace("_", " "), f"{getattr(self, name):.6g}{spread} {unit}"))
        return rows + [("note", note) for note in self.notes]

    def __repr__(self) -> str:
        return "\n".join(f"{name:<18} {value}" for name, value in self._rows())

    def _repr_html_(self) -> str:
        rows = (f"<tr><th>{name}</th><td>{html.escape(value)}</td></tr>" for name, value in self._rows())
        return f'<table class="dataframe">{"".join(rows)}</table>'


def result_of(fields: dict[str, Any]) -> Result:
    """`Result(**fields)`, without a frozen dataclass's `__init__`, which takes as long as a short `solve`."""
    result = object.__new__(Result)
    object.__setattr__(result, "__dict__", fields)
    return result
