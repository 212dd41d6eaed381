"""Runs the matrix iteration along a whole template, a piece at a time.

The forward pass needs Y at every site, which for a genome would not fit in memory. So a first backward
pass keeps only V at the end of each piece, and Y is worked out again when the forward pass gets there.
"""

from collections.abc import Iterator

import numpy as np

from polylib.errors import DeadEnd
from polylib.exact import matrix
from polylib.exact.elimination import FOR_EVER, solve_linear
from polylib.exact.matrix_loop import V_at_the_seam, psi_at_the_seam
from polylib.exact.matrix_sweeper import PIECE, Ahead, Sweeper, absorbing
from polylib.exact.stream import Piece
from polylib.exact.underflow import true_time
from polylib.model.rates import Array, Codes, Rates


def pieces(
    rates: Rates, codes: Codes, circular: bool, room: Piece, copy: Codes | None = None
) -> Iterator[Piece]:
    """The solution, first site first. With a `copy`, each row is conditional on its letters before."""
    rates.refuse_dead_ends(codes, circular)
    sweeper = Sweeper(rates, codes, circular)
    if circular:
        ends = sweeper.ends_of_pieces(V_at_the_seam(rates, codes))
        psi, start_time = psi_at_the_seam(sweeper, ends), 0.0
    else:
        ends = sweeper.ends_of_pieces(absorbing(rates, states=1))

    for start in sweeper.starts:
        at_start = sweeper.sweep(start, ends[start])
        if start == 0 and not circular:
            psi, start_time = _empty_copy(rates, at_start)
        letters = codes[start : start + PIECE]
        followed = codes[:0] if copy is None else copy[start : start + PIECE]
        piece = room.room_for(start, len(letters))
        matrix.forward(
            sweeper.memory, letters, sweeper.sites, followed, psi, np.zeros_like(psi), *piece.arrays
        )

        if copy is not None:
            _end_at_an_impossible_letter(piece, followed)
        _refuse_traps(piece)
        if sweeper.doublings.any():
            piece.dwell_time[:] = true_time(piece.dwell_time, sweeper.doublings[1 : len(letters) + 1])
        yield piece._replace(start_time=0.0 if start else start_time)


def _empty_copy(rates: Rates, ahead: Ahead) -> tuple[Array, float]:
    """Ψ_0 and τ_0 of a linear template: one enzyme arrives in the first state, with an empty copy."""
    arrival = np.eye(len(rates.states), 1)
    time = np.empty_like(arrival)
    solve_linear(ahead.V[0] - rates.start, ahead.escape[0].copy(), arrival, time)
    psi = np.zeros_like(ahead.escape)
    psi[0] = time.ravel()
    return psi, float(true_time(time.sum(), ahead.doublings))


def _end_at_an_impossible_letter(piece: Piece, followed: Codes) -> None:
    chances = piece.probabilities[np.arange(len(followed)), followed]
    if (chances == 0).any():
        rest = slice(int(np.argmax(chances == 0)) + 1, None)
        piece.probabilities[rest] = piece.dwell_time[rest] = 0.0


def _refuse_traps(piece: Piece) -> None:
    moves_on = piece.dwell_time < FOR_EVER * 1e-40  # however unlikely the way into the trap
    if not moves_on.all():
        site = piece.start + int(moves_on.argmin()) + 1
        raise DeadEnd(f"the enzyme can get caught for ever near site {site}, with no way on or back")
