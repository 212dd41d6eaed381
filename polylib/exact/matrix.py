"""The matrix iteration (Eqs. 19-27), for any number of states and for rates that depend on the pair before.

With c for what the enzyme remembers of the pair before, and c' for what it will remember of m:n_l,

    Y_l(c, m)  = (V_l(c') - W0 + Wd-)^-1 Wc+       the time at length l for each second at length l - 1
    V_{l-1}(c) = Σ_m (Wd+ - Wc- Y_l(c, m))         backward (Eq. 19)
    Ψ_l(c')    = Σ_{c, m} Y_l(c, m) Ψ_{l-1}(c)     forward (Eq. 21)

The paper's model has one value of c. V is stored as `loop` describes, which keeps every term positive:
Eq. 19 as printed subtracts nearly equal numbers near the threshold.
"""

from collections.abc import Iterator

import numpy as np

from polylib.errors import DeadEnd
from polylib.exact.loop import ABSORBING, SHORTEST_LAP, TOLERANCE, settle
from polylib.exact.matrix_steps import backward, forward, occupy
from polylib.exact.stream import Piece, stretch
from polylib.model.rates import Array, Codes, Rates

PIECE = 2048  # sites whose matrices Y are held at once


def pieces(
    rates: Rates, codes: Codes, circular: bool, room: Piece, copy: Codes | None = None
) -> Iterator[Piece]:
    """The solution, first site first. With a `copy`, each row is conditional on its letters before."""
    rates.refuse_dead_ends(codes, circular)
    memories, size, states = len(rates.attach), len(rates.letters), len(rates.states)
    sources = 1 + int(np.flatnonzero(rates.attach.any(axis=(0, 1, 2, 3, 4)))[-1])
    shape, memory = ((0,) * states, (0,) * sources), rates.memory.astype(np.uint8)
    # [n, next, memory, m, kind, target, source], so that all that a site needs lies together
    W = np.stack([rates.attach, rates.detach, rates.change], axis=4).transpose(2, 3, 0, 1, 4, 5, 6).copy()
    Y = np.empty((PIECE, memories, size, states, sources))
    kept = (Y, np.empty((PIECE, memories, states, states)), np.empty(PIECE, np.intp))

    # Holding Y for a whole genome would take too much memory, so only V between pieces is saved.
    starts = range(0, len(codes), PIECE)
    saved, owed = np.empty((len(starts), memories, states, states)), np.empty(len(starts), np.intp)

    def sweep(letters: Codes, following: int, V: Array, debt: int) -> int:
        for index in reversed(range(-(-len(letters) // PIECE))):
            if letters is codes:
                saved[index], owed[index] = V, debt
            debt = backward(
                shape, memory, W, kept, *stretch(letters, index * PIECE, PIECE, following), V, debt
            )
        return debt

    # Backward, from the finished copy or from the seam.
    V, debt, beyond = np.zeros(saved.shape[1:]), 0, int(codes[0]) if circular else size
    V[:, 0, 0] = ABSORBING
    if circular:
        V[:] = ABSORBING * np.eye(states)
        debt = settle(sweep, codes, V)
    if not circular or len(codes) < SHORTEST_LAP:
        debt = sweep(codes, beyond, V, debt)

    def recover_Y(index: int) -> Codes:
        letters, following = stretch(codes, starts[index], PIECE, beyond)
        sweep(letters, following, saved[index].copy(), int(owed[index]))
        return letters

    def transfers() -> Iterator[Array]:
        for index in reversed(range(len(starts))):
            for site, n in reversed(list(enumerate(recover_Y(index)))):
                # Only the states that can attach pass anything on, so the other rows of Y are left out.
                R = np.einsum("md,cmij->dicj", np.eye(memories)[memory[:, n]], Y[site, :, :, :sources])
                yield R.reshape(memories * sources, -1) / R.max()

    # Forward.
    with np.errstate(invalid="ignore", over="ignore"):
        psi, start_time = (_seam(transfers()), 0.0) if circular else _start(rates, V, debt)
    psi = psi.reshape(memories, -1)[:, :sources].copy()
    for index, start in enumerate(starts):
        letters = recover_Y(index)
        piece = room.room_for(start, len(letters))
        only = codes[:0] if copy is None else copy[start : start + PIECE]
        if (site := forward(shape, memory, kept, letters, only, psi, piece[1:4])) >= 0:
            raise DeadEnd(
                f"the enzyme can get caught for ever near site {start + site + 1}, with no way on or back"
            )
        yield piece._replace(start_time=0.0 if start else start_time)


def _start(rates: Rates, V: Array, debt: int) -> tuple[Array, float]:
    """Ψ_0 and τ_0 of a linear template: one enzyme arrives in the first state, with an empty copy."""
    psi = np.zeros((*V.shape[:2], 1))
    psi[0, 0] = 1
    occupy(((0,) * len(rates.states), (0,)), rates.start + V[0], V[0].diagonal().copy(), psi[0])
    return psi, float(np.ldexp(psi.sum(), min(debt, 4000)))


def _seam(transfers: Iterator[Array]) -> Array:
    """Ψ at the seam of a loop, from the matrices R (Eq. 21) of its sites, last site first."""
    product = next(transfers)
    for R in transfers:
        columns = product[:, product.any(axis=0)]
        columns = columns / columns.sum(axis=0)
        if (abs(columns - columns[:, :1]) <= TOLERANCE * columns).all():  # whatever goes in, this comes out
            return np.asarray(product.sum(axis=1))
        product = product @ R
        product /= product.max()
    # Lap after lap. Sometimes staying put changes no eigenvector, and ends any alternation between laps.
    product = product + np.eye(len(product)) * abs(np.linalg.eigvals(np.nan_to_num(product))).max()
    for _ in range(80):
        product = (product / product.max()) @ (product / product.max())
    return np.asarray(product.sum(axis=1))
