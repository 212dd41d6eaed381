"""Closing a loop: the matrix V at its seam that one lap of the backward iteration returns unchanged.

Both iterations keep V in a form that needs no subtraction. `V[memory, j, j]` is the rate of escape from
state j: of moving on and never coming back. `V[memory, i, j]` is the rate of moving on from j and coming
back in i. Far below the threshold the escape rates would underflow, so they are stored times 2**debt.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from polylib.errors import NotApplicable
from polylib.model.rates import Array, Codes

ABSORBING = 2.0**400  # stands for the infinite escape rate of a finished copy
FLOOR = -600  # stored escape rates stay above 2**FLOOR, where an iteration is linear in them
STALLED = 2**40  # a debt that no template repays: the limit x -> 0
TOLERANCE = 1e-14
SHORTEST_LAP = 128
MOST_LAPS = 2000

Sweep = Callable[[Codes, int, Array, int], int]  # (letters, the letter after, V in place, debt) -> debt


def _escape(V: Array) -> Any:
    return np.einsum("cii->ci", V)  # a view


def _same(V: Array, other: Array) -> bool:
    return bool((abs(V - other) <= TOLERANCE * V).all())


def settle(sweep: Sweep, codes: Codes, V: Array) -> int:
    """Turn V, which comes in absorbing, into its value at the seam, and return its debt.

    The last call to `sweep` is a lap from that value, or several laps if `codes` is below SHORTEST_LAP.
    """
    if len(codes) < SHORTEST_LAP:
        codes = np.tile(codes, -(-SHORTEST_LAP // len(codes)))
    first = int(codes[0])

    # Away from the threshold the start is forgotten within a few sites, which one lap confirms.
    head = codes[:1024]
    debt = sweep(head, int(codes[len(head) % len(codes)]), V, 0)
    for _ in range(3):
        before, owed = V.copy(), debt
        debt = sweep(codes, first, V, debt)
        if debt == owed == 0 and _same(V, before):
            return 0

    # Near it, laps barely move the overall size of the escape rates. Hold that size, let the rest of V
    # settle, and search for the size that a lap neither raises nor lowers.
    def hold(log_size: float) -> int:
        debt = max(0, math.ceil(FLOOR - log_size))
        _escape(V)[:] *= 2.0 ** (log_size + debt) / _escape(V).max()
        return debt

    def growth(log_size: float) -> float:
        owed = hold(log_size)
        for _ in range(MOST_LAPS):
            before = V.copy()
            debt = sweep(codes, first, V, owed)
            gain = math.log2(_escape(V).max() / _escape(before).max()) + (owed - debt)
            hold(log_size)
            if _same(V, before):
                return gain
        raise NotApplicable("this scheme does not forget its past, so a loop has no steady growth to solve")

    if not _escape(V).any():
        return 0  # every path ends in a trap, which the forward iteration reports
    guess = math.log2(_escape(V).max()) - debt
    if growth(-STALLED) <= TOLERANCE:
        return hold(-STALLED)
    reach = 1.0
    while reach < STALLED and not growth(guess - reach) > 0 > growth(min(guess + reach, 400)):
        reach *= 4
    from scipy.optimize import brentq  # slow to import, and rarely needed

    root = brentq(growth, guess - reach, min(guess + reach, 400), xtol=1e-15)
    growth(root)
    return hold(root)
