"""The scalar iteration (Eqs. 29-44), for a polymerase whose constants ignore the pair before.

It runs on y_l = x_l Q(n_{l+1}), for which the next letter drops out of Eq. 29:

    y_{l-1} = y_l Σ_m a / (y_l + b),    with a = α Q(n_l) and b = β Q(n_{l+1}).
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from polylib.compiled import inlined, kernel, lean, unchecked
from polylib.exact.loop import ABSORBING, FLOOR, TOLERANCE
from polylib.model.polymerase import Polymerase
from polylib.model.pool import Pool
from polylib.model.rates import Array, Codes

Arrays = tuple[Array, ...]
_TINY = 2.0**FLOOR
_UNRECORDED = (np.empty((0, 0)), np.empty(0), np.empty(0))


class Coefficients(NamedTuple):
    """Indexed by the template letter, and then by the nucleotide."""

    a: Array  # Eq. 30 times Q(n_l)
    b: Array  # Eq. 31 times Q(n_{l+1}), and the exonuclease
    reclosed: Array  # with `closed`: the time in F at length l is (closed + Σ reclosed a/(y_l + b)) / y_{l-1}
    closed: Array
    Q: Array  # Eq. 11; a last entry of 0 says that a finished copy takes no more time


def coefficients(polymerase: Polymerase, pool: Pool) -> Coefficients:
    """The constants of the iteration, in this pool."""
    molar = (pool.dATP, pool.dCTP, pool.dGTP, pool.dTTP, pool.PPi)
    return Coefficients(*_coefficients(polymerase.table, len(polymerase.states) == 2, molar))


@kernel
def _coefficients(table: Array, two_state: bool, molar: tuple[float, ...]) -> Arrays:
    size = table.shape[-1]
    room = np.zeros((3, size + 1, size + 1))  # one allocation, as each costs as much as ten sites
    a, b, reclosed = room[0, :size, :size], room[1, :size, :size], room[2, :size, :size]
    closed, Q = room[0, size, :size], room[1, size]
    Q[:size] = 1
    for n in range(size):
        for m in range(size):
            K1, k2, k_2, k3 = table[0, 0, m, n], table[1, 0, m, n], table[2, 0, m, n], table[3, 0, m, n]
            KP, kexo = table[4, 0, m, n], table[5, 0, m, n]
            bound = molar[m if size == 4 else 3 * m] / K1
            pyrophosphorolysis = k3 * molar[4] / KP
            lifetime = 1 / (k3 + k_2) if two_state else 0.0  # of F
            a[n, m] = k2 * bound * (k3 * lifetime if two_state else 1.0)
            b[n, m] = pyrophosphorolysis * (k_2 * lifetime if two_state else 1.0) + kexo
            reclosed[n, m] = pyrophosphorolysis * lifetime
            closed[n] += k2 * bound * lifetime
            Q[n] += bound
    return a, b, reclosed, closed, Q


@lean
def sweep(terms: Arrays, codes: Codes, following: int, y: float, debt: int, out: Arrays) -> tuple[float, int]:
    """Iterate backward over `codes`, from y at the last of them.

    Fills `out` with the probabilities, the errors and the dwell times, unless those arrays are empty.
    """
    if len(terms[0]) == 2:  # a constant lets the compiler unroll the loops over letters
        return _sweep(2, terms, codes, following, y, debt, out)
    return _sweep(4, terms, codes, following, y, debt, out)


@inlined
def _sweep(
    size: int, terms: Arrays, codes: Codes, following: int, y: float, debt: int, out: Arrays
) -> tuple[float, int]:
    a, b, reclosed, closed, Q = terms
    probabilities, error, dwell_time = out
    for site in range(len(codes) - 1, -1, -1):
        n = codes[site]
        total, wrong, time_closed = 0.0, 0.0, closed[n]
        for m in range(size):
            weight = a[n, m] / (y + b[n, m])
            total += weight
            wrong += weight * (m + n != size - 1)
            time_closed += reclosed[n, m] * weight
            if len(error):
                probabilities[site, m] = weight
        time_open = _owing(Q[following] / y, debt)
        y *= total  # Eq. 29
        if debt or y < _TINY:
            y, debt = _rescaled(y, debt)
        if len(error):
            inverse = 1 / total
            for m in range(size):
                probabilities[site, m] *= inverse  # Eq. 43
            error[site] = wrong * inverse
            dwell_time[site] = time_open + _owing(time_closed / y, debt)  # Eq. 40
        following = n
    return y, debt


@inlined
def _owing(time: float, debt: int) -> float:
    return math.ldexp(time, min(debt, 4000)) if debt else time


@inlined
def _rescaled(y: float, debt: int) -> tuple[float, int]:
    # Only a pair that cannot detach lifts y so far, and it forgets what came after.
    if y > 2.0 ** (FLOOR / 2):
        return y, 0
    shift = max(-debt, FLOOR - math.frexp(y)[1])
    return math.ldexp(y, shift), debt + shift


def advance(terms: Coefficients, codes: Codes, following: int, V: Array, debt: int) -> int:
    """The iteration alone, on the 1 x 1 matrix that `settle` works with."""
    V[0, 0, 0], debt = sweep(tuple(terms), codes, following, V[0, 0, 0], debt, _UNRECORDED)
    return debt


def start_time(terms: Coefficients, first: int, y: float, debt: int) -> float:
    """τ_0 = 1 / x_0."""
    return float(_owing(terms.Q[first] / y, debt))


@kernel
def _solve_at_once(
    table: Array, two_state: bool, molar: tuple[float, ...], codes: Codes, circular: bool, out: Arrays
) -> tuple[float, float]:
    """Fill `out` for a short template. Returns the copy time, or NaN in hard cases, and the summed error."""
    terms, size = _coefficients(table, two_state, molar), table.shape[-1]
    probabilities, error, dwell_time = out
    y, time = ABSORBING, np.nan
    if circular:
        head = codes[:8]
        y, _ = sweep(terms, head, np.int64(0), y, np.int64(0), (probabilities, error[:0], dwell_time))
    for _ in range(8):
        before, following = y, np.int64(codes[0]) if circular else size
        y, debt = sweep(terms, codes, following, y, np.int64(0), out)
        if debt or not y > 0:
            break
        if not circular or abs(y - before) <= TOLERANCE * y:
            time = dwell_time.sum() + (0.0 if circular else terms[4][codes[0]] / y)
            break
    return time, error.sum()


@cache
def solver_of_short_templates() -> Callable[..., Any]:
    """`_solve_at_once` without numba's check of the types, which takes as long as a hundred sites."""
    table, codes = np.empty((1,) * 4), np.empty(1, np.uint8)
    return unchecked(_solve_at_once, table, True, (0.0,) * 5, codes, True, _UNRECORDED)
