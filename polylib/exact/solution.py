"""Solve a template: choose the iteration that applies, and gather what it gives."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Literal

import numpy as np

from polylib.errors import InputError, NotApplicable
from polylib.exact import matrix, scalar
from polylib.exact.loop import ABSORBING, settle
from polylib.exact.stream import Piece, stretch
from polylib.exact.words import look_up, words
from polylib.model.polymerase import Polymerase
from polylib.model.pool import Pool
from polylib.model.rates import Codes
from polylib.model.result import Enzyme, Result, require, require_inputs, result_of
from polylib.model.template import Template, encode

PIECE = 2**14  # sites; small enough to stay in the processor's cache while they are summed
Method = Literal["auto", "scalar", "matrix"]


def solve(polymerase: Enzyme, pool: Pool, template: Template, *, method: Method = "auto") -> Result:
    """The exact probabilities of the copy's letters, and the mean dwell times, along a template.

    `method` is `"scalar"` (Eqs. 29-44) or `"matrix"` (Eqs. 19-27); the default takes the first where
    it applies. A copy that cannot be made has a velocity of 0 and infinite times.
    """
    require_inputs(polymerase, pool, template)
    codes = template.codes(polymerase.letters)
    sites, time = len(codes), math.nan
    arrays = np.empty((sites, len(polymerase.letters))), np.empty(sites), np.empty(sites)
    if sites < PIECE and method == "auto" and isinstance(polymerase, Polymerase) and not polymerase.remembers:
        molar = (pool.dATP, pool.dCTP, pool.dGTP, pool.dTTP, pool.PPi)
        time, errors = scalar.solver_of_short_templates()(
            polymerase.table, len(polymerase.states) == 2, molar, codes, template.circular, arrays
        )
    if math.isnan(time):
        time = errors = 0.0
        with np.errstate(over="ignore"):
            for piece in _pieces(polymerase, pool, codes, template.circular, Piece(0, *arrays), method):
                time += piece.start_time + float(piece.dwell_time.sum())
                errors += float(piece.error.sum())
    return result_of(
        {
            "probabilities": arrays[0],
            "error": arrays[1],
            "dwell_time": arrays[2],
            "copy_time": time,
            "velocity": sites / time,
            "error_probability": errors / sites,
            "letters": polymerase.letters,
            "notes": polymerase.notes,
        }
    )


def copy_probability(
    polymerase: Enzyme, pool: Pool, template: Template, copy: str, *, method: Method = "auto"
) -> float:
    """The probability that the finished copy, or one lap of it, reads `copy` from 5' to 3'.

    For the paper's model this is the product of Eq. 43 over the sites. Eq. 42 describes a copy that is
    still growing, and weights its last letter differently.
    """
    require_inputs(polymerase, pool, template)
    require(copy, str, "the copy", "text such as 'TAAT'")
    codes, made = template.codes(polymerase.letters), encode(copy.upper(), polymerase.letters, "copy")
    if len(made) != len(codes):
        raise InputError(f"the copy has {len(made)} letters; expected {len(codes)}, as the template has")
    room, probability = Piece.empty(min(PIECE, len(codes)), len(polymerase.letters)), 1.0
    for start, rows, *_ in _pieces(polymerase, pool, codes, template.circular, room, method, made):
        probability *= float(rows[np.arange(len(rows)), made[start : start + len(rows)]].prod())
        if not probability:
            break
    return probability


def pieces(polymerase: Enzyme, pool: Pool, codes: Codes, circular: bool) -> Iterator[Piece]:
    """Solve a template of any length in bounded memory. Pieces come in any order, and share their arrays."""
    codes = codes.view()
    codes.flags.writeable = False  # as a Template's are, so that kernels are compiled once
    room = Piece.empty(min(PIECE, len(codes)), len(polymerase.letters))
    return _pieces(polymerase, pool, codes, circular, room, "auto")


def _pieces(
    enzyme: Enzyme,
    pool: Pool,
    codes: Codes,
    circular: bool,
    room: Piece,
    method: Method,
    copy: Codes | None = None,
) -> Iterator[Piece]:
    if method not in ("auto", "scalar", "matrix"):
        raise InputError(f"method is {method!r}; expected 'auto', 'scalar' or 'matrix'")
    starved = isinstance(enzyme, Polymerase) and _starved(enzyme, pool, codes)
    if starved:
        pool = pool.with_traces()
    if isinstance(enzyme, Polymerase) and not enzyme.remembers and method != "matrix":
        found = _scalar_pieces(enzyme, pool, codes, circular, room)
    elif method == "scalar":
        raise NotApplicable(f"the scalar iteration does not apply to {enzyme.name}; use method='matrix'")
    else:
        found = matrix.pieces(enzyme.rates(pool, circular), codes, circular, room, copy)
    for piece in found:
        if starved:
            piece.dwell_time.fill(math.inf)
        yield piece


def _starved(polymerase: Polymerase, pool: Pool, codes: Codes) -> bool:
    """Whether the template has a letter for which the pool has nothing that can be joined."""
    present = [pool[letter] > 0 for letter in polymerase.letters]
    if all(present):
        return False
    _, k2, _, k3, _, _ = polymerase.table[:, 0, present]
    return any(n in codes for n in np.flatnonzero(~(k2 * k3).any(axis=0)))


def _scalar_pieces(
    polymerase: Polymerase, pool: Pool, codes: Codes, circular: bool, room: Piece
) -> Iterator[Piece]:
    """The scalar iteration needs no forward pass, so its pieces come last site first."""
    terms = scalar.coefficients(polymerase, pool)
    table = words(polymerase, pool) if len(codes) >= PIECE else None
    V, debt, beyond = np.full((1, 1, 1), ABSORBING), 0, int(codes[0]) if circular else len(polymerase.letters)
    if circular and table:
        scalar.advance(terms, codes[: table.length], 0, V, 0)
    elif circular:
        debt = settle(partial(scalar.advance, terms), codes, V)
    y = V.item()
    for start in reversed(range(0, len(codes), PIECE)):
        letters, following = stretch(codes, start, PIECE, beyond)
        piece = room.room_for(start, len(letters))
        # A table covers all but the last few sites, which begin no whole word.
        split = max(0, len(letters) - table.length + 1) if table else 0
        tail = tuple(array[split:] for array in piece[1:4])
        y, debt = scalar.sweep(tuple(terms), letters[split:], following, y, debt, tail)
        if table and split:
            look_up(table.rows, table.length, letters, *piece[1:4])
            V.fill(ABSORBING)
            scalar.advance(terms, letters[: table.length], 0, V, 0)
            y = V.item()
        if start == 0 and not circular:
            piece = piece._replace(start_time=scalar.start_time(terms, int(codes[0]), y, debt))
        yield piece
