"""The matrix iteration (Eqs. 19-27), for any number of states and for rates that depend on the pair before.

With c for what the enzyme remembers of the pair before, and c' for what it will remember of m:n_l,

    Y_l(c, m)  = (V_l(c') - W0 + Wd-)^-1 Wc+       the time at length l for each second at length l - 1
    V_{l-1}(c) = Σ_m (Wd+ - Wc- Y_l(c, m))         backward (Eq. 19)
    Ψ_l(c')    = Σ_{c, m} Y_l(c, m) Ψ_{l-1}(c)     forward (Eq. 21)

The paper's model has one value of c. V is stored as `loop` describes, which keeps every term positive:
Eq. 19 as printed subtracts nearly equal numbers near the threshold.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from polylib.compiled import inlined, kernel, lean
from polylib.errors import DeadEnd
from polylib.exact.loop import ABSORBING, FLOOR, TOLERANCE, settle
from polylib.exact.stream import Piece, stretch
from polylib.model.rates import Array, Codes, Rates

PIECE = 2048  # sites whose matrices Y are held at once
_TRAPPED = 1e250  # seconds that stand for ever
Integers = NDArray[np.intp]
States = tuple[int, ...]  # as long as there are states, which lets the compiler unroll loops over them


@inlined
def _occupy(states: States, hop: Array, leak: Array, Y: Array) -> None:
    """Turn arrivals Y[i, :] in each state into the time spent there: the inverse in Eq. 20.

    The enzyme hops from j to i at hop[i, j], and leaves at leak[j]. Gaussian elimination takes the
    states out one at a time, and passes what entered each on to where it would have gone.
    """
    count = len(states)
    for k in range(count):
        out = leak[k]
        for i in range(k + 1, count):
            out += hop[i, k]
        hop[k, k] = stay = 1 / max(out, 1 / _TRAPPED)
        for i in range(k + 1, count):
            leak[i] += leak[k] * stay * hop[k, i]
            for j in range(count):
                Y[i, j] += hop[i, k] * stay * Y[k, j]
                if j > k:
                    hop[i, j] += hop[i, k] * stay * hop[k, j]
    for k in range(count - 1, -1, -1):
        for j in range(count):
            for i in range(k + 1, count):
                Y[k, j] += hop[k, i] * Y[i, j]
            Y[k, j] *= hop[k, k]


@kernel
def _backward(
    states: States,
    rates: tuple[Integers, Array, Array, Array],
    kept: tuple[Array, Array, Integers],
    codes: Codes,
    following: int,
    V: Array,
    debt: int,
) -> int:
    """Eqs. 19-20 over `codes`, changing V in place. Keeps Y, the escape rates and the debt, if there is room."""
    memory, attach, detach, change = rates
    all_Y, escapes, debts = kept
    count, memories = len(states), len(V)
    hop, leak, Y, earlier = np.empty((count, count)), np.empty(count), np.empty((count, count)), V.copy()
    for site in range(len(codes) - 1, -1, -1):
        n, largest = codes[site], 0.0
        for c in range(memories):
            for i in range(count):
                for j in range(count):
                    earlier[c, i, j] = 0.0
            for m in range(len(memory)):
                ahead = memory[m, n]
                for j in range(count):
                    leak[j] = V[ahead, j, j]
                    for i in range(count):
                        leak[j] += detach[c, m, n, following, i, j]
                        hop[i, j] = change[c, m, n, following, i, j] + V[ahead, i, j]
                        Y[i, j] = attach[c, m, n, following, i, j]
                _occupy(states, hop, leak, Y)
                for k in range(count):
                    for j in range(count):
                        for i in range(count):
                            onward = V[ahead, k, k] if i == j else detach[c, m, n, following, i, k]
                            earlier[c, i, j] += onward * Y[k, j]
                        if len(debts):
                            all_Y[site, c, m, k, j] = Y[k, j]
        for c in range(memories):
            for j in range(count):
                if len(debts):
                    escapes[site, c, j], debts[site] = V[c, j, j], debt
                largest = max(largest, earlier[c, j, j])
                for i in range(count):
                    V[c, i, j] = earlier[c, i, j]
        if largest > 2.0 ** (FLOOR / 2):  # from a debt, only a pair that cannot detach lifts it so far
            debt = 0
        else:
            shift = max(-debt, FLOOR - math.frexp(largest)[1]) if largest else 0
            debt += shift
            for c in range(memories):
                for j in range(count):
                    V[c, j, j] = math.ldexp(V[c, j, j], shift)
        following = n
    return debt


@kernel
def _forward(
    states: States,
    memory: Integers,
    kept: tuple[Array, Array, Integers],
    codes: Codes,
    copy: Codes,
    psi: Array,
    out: tuple[Array, Array, Array],
) -> int:
    """Eqs. 21-27 over `codes`, changing Ψ in place; with a `copy`, only along its letters.

    Returns the index of a site where the enzyme is trapped, or -1.
    """
    all_Y, escapes, debts = kept
    probabilities, error, dwell_time = out
    count, size = len(states), len(memory)
    times = np.empty((size, count))
    for site in range(len(codes)):
        n, C, dwell = codes[site], 0.0, 0.0
        for m in range(size):
            flux = 0.0  # out of this site for good, with m there: Eq. 25
            for i in range(count):
                time = 0.0
                for c in range(len(psi)):
                    for j in range(count):
                        time += all_Y[site, c, m, i, j] * psi[c, j]
                times[m, i] = time
                flux += escapes[site, memory[m, n], i] * time
                if escapes[site, memory[m, n], i] < ABSORBING:
                    dwell += time
            probabilities[site, m] = flux
            C += flux
        inverse = 1 / C  # C is invariant (Eq. 22); dividing by it undoes the rescaling of V
        if not dwell * inverse < _TRAPPED * 1e-40:
            return site
        dwell_time[site] = (
            math.ldexp(dwell * inverse, min(debts[site], 4000)) if debts[site] else dwell * inverse
        )
        error[site] = 0.0
        for c in range(len(psi)):
            for i in range(count):
                psi[c, i] = 0.0
        for m in range(size):
            probabilities[site, m] *= inverse
            error[site] += probabilities[site, m] * (m + n != size - 1)
            if not len(copy) or m == copy[site]:
                for i in range(count):
                    psi[memory[m, n], i] += times[m, i] * inverse
        if len(copy) and not probabilities[site, copy[site]]:
            probabilities[site:] = 0.0
            break
    return -1


@lean
def _occupy_start(states: States, hop: Array, leak: Array, Y: Array) -> None:
    _occupy(states, hop, leak, Y)


def _start(rates: Rates, V: Array, debt: int) -> tuple[Array, float]:
    """Ψ_0 and τ_0 of a linear template: one enzyme arrives in the first state, with an empty copy."""
    count = len(rates.states)
    escape, times, psi = V[0].diagonal(), np.eye(count), np.zeros(V.shape[:2])
    _occupy_start((0,) * count, rates.start + V[0], escape.copy(), times)
    psi[0] = times[:, 0]
    with np.errstate(over="ignore"):
        return psi, float(np.ldexp(psi.sum(), min(debt, 4000)))


def _seam(transfers: Iterator[Array]) -> Array:
    """Ψ at the seam of a loop, from the matrices R (Eq. 21) of its sites, last site first."""

    def settled(product: Array) -> bool:
        """Whether every Ψ that goes in comes out the same, up to its size."""
        columns = product[:, product.any(axis=0)]
        columns = columns / columns.sum(axis=0)
        return bool((abs(columns - columns[:, :1]) <= TOLERANCE * columns).all())

    product = next(transfers)
    for R in transfers:
        if settled(product):
            return np.asarray(product.sum(axis=1))
        product = product @ R
        product /= product.max()
    # Sometimes staying put keeps the leading eigenvector, and ends any alternation between laps.
    product = product + np.eye(len(product)) * abs(np.linalg.eigvals(product)).max()
    for _ in range(64):
        product = (product / product.max()) @ (product / product.max())
    return np.asarray(product.sum(axis=1))


def pieces(
    rates: Rates, codes: Codes, circular: bool, room: Piece, copy: Codes | None = None
) -> Iterator[Piece]:
    """The solution, first site first. With a `copy`, each row is conditional on its letters before."""
    rates.refuse_dead_ends(codes, circular)
    memories, size, count = len(rates.attach), len(rates.letters), len(rates.states)
    states, sites = (0,) * count, min(PIECE, len(codes))
    Y, escapes = np.empty((sites, memories, size, count, count)), np.empty((sites, memories, count))
    kept = (Y, escapes, np.empty(sites, np.intp))
    arrays = (rates.memory, rates.attach, rates.detach, rates.change)
    advance = partial(_backward, states, arrays, (Y, escapes, np.empty(0, np.intp)))

    # Holding Y for a whole genome would take too much memory: keep V between pieces, and redo each in turn.
    V, debt, beyond = np.zeros((memories, count, count)), 0, int(codes[0]) if circular else size
    V[:, 0, 0] = ABSORBING
    if circular:
        V[:] = ABSORBING * np.eye(count)
        debt = settle(advance, codes, V)
    starts = range(0, len(codes), PIECE)
    saved, owed = np.empty((len(starts), *V.shape)), np.empty(len(starts), np.intp)
    for index in reversed(range(len(starts))):
        saved[index], owed[index] = V, debt
        debt = advance(*stretch(codes, starts[index], PIECE, beyond), V, debt)

    def redo(index: int) -> Codes:
        letters, following = stretch(codes, starts[index], PIECE, beyond)
        _backward(states, arrays, kept, letters, following, saved[index].copy(), int(owed[index]))
        return letters

    def transfers() -> Iterator[Array]:
        for index in reversed(range(len(starts))):
            for site, n in reversed(list(enumerate(redo(index)))):
                R = np.einsum("md,cmij->dicj", np.eye(memories)[rates.memory[:, n]], Y[site])
                yield R.reshape(memories * count, -1) / R.max()

    with np.errstate(invalid="ignore"):
        psi, start_time = (_seam(transfers()).reshape(-1, count), 0.0) if circular else _start(rates, V, debt)
    for index, start in enumerate(starts):
        letters = redo(index)
        piece = room.room_for(start, len(letters))
        only = codes[:0] if copy is None else copy[start : start + PIECE]
        if (site := _forward(states, rates.memory, kept, letters, only, psi, piece[1:4])) >= 0:
            raise DeadEnd(
                f"the enzyme can get caught for ever near site {start + site + 1}: it has no way on or back"
            )
        yield piece._replace(start_time=0.0 if start else start_time)
