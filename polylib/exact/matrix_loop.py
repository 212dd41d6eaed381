"""V and Ψ at the seam of a loop: the values that one lap of the matrix iteration returns unchanged."""

import math
from collections.abc import Iterator

import numpy as np

from polylib.errors import NotApplicable
from polylib.exact import loop
from polylib.exact.matrix_sweeper import PIECE, Ahead, Sweeper, absorbing
from polylib.model.rates import Array, Codes, Rates

SHORTEST_LAP = 128  # a shorter loop is repeated while its seam is sought
MOST_LAPS = 2000


def V_at_the_seam(rates: Rates, codes: Codes) -> Ahead:
    """By laps, or else by the search that `loop` describes."""
    if len(codes) < SHORTEST_LAP:
        codes = np.tile(codes, math.ceil(SHORTEST_LAP / len(codes)))
        codes.flags.writeable = False  # as a template's are, so that kernels are compiled once
    sweeper = Sweeper(rates, codes, circular=True)
    ahead = sweeper.sweep(0, absorbing(rates, states=len(rates.states)))  # a run-up
    for _ in range(loop.LAPS):
        previous, ahead = ahead, sweeper.lap(ahead)
        if ahead.doublings:
            break
        if ahead.resembles(previous):
            return ahead
    if not ahead.escape.any():
        return ahead  # every path ends in a trap, which the forward pass reports

    def gain(log_x: float) -> float:
        """Only the size of the escape rates is slow to settle. Hold it, and let the rest follow."""
        nonlocal ahead
        ahead = ahead.resized(log_x)
        for _ in range(MOST_LAPS):
            previous, after = ahead, sweeper.lap(ahead)
            ahead = after.resized(log_x)
            if ahead.resembles(previous):
                ratio = after.escape.max() / previous.escape.max()
                return math.log2(ratio) + (previous.doublings - after.doublings)
        raise NotApplicable("this scheme does not forget its past, so a loop has no steady growth to solve")

    gain(loop.search(gain, guess=math.log2(ahead.escape.max()) - ahead.doublings))
    return ahead


@np.errstate(invalid="ignore", over="ignore")  # from a trap, which the forward pass reports
def psi_at_the_seam(sweeper: Sweeper, ends: dict[int, Ahead]) -> Array:
    """Ψ, indexed `[before, state]`, from the product R_L R_{L-1} ... of Eq. 21."""
    shape = ends[0].escape.shape
    factors = _R_from_the_last_site_back(sweeper, ends)
    product = next(factors)
    for R in factors:
        columns = product[:, product.any(axis=0)]
        columns = columns / columns.sum(axis=0)
        if (abs(columns - columns[:, :1]) <= loop.TOLERANCE * columns).all():
            return product.sum(axis=1).reshape(shape)  # whatever goes in, this comes out
        product = product @ R
        product /= product.max()

    # Lap after lap. Sometimes staying put changes no eigenvector, and ends any alternation between laps.
    largest_eigenvalue = abs(np.linalg.eigvals(np.nan_to_num(product))).max()
    product = product + largest_eigenvalue * np.eye(len(product))
    for _ in range(80):
        product = product / product.max()
        product = product @ product
    return product.sum(axis=1).reshape(shape)


def _R_from_the_last_site_back(sweeper: Sweeper, ends: dict[int, Ahead]) -> Iterator[Array]:
    """Each R_l as one matrix, with a row and a column for each pair of a `before` and a state."""
    memories, states = ends[0].escape.shape
    for start in reversed(sweeper.starts):
        sweeper.sweep(start, ends[start])
        letters, Y = sweeper.codes[start : start + PIECE], sweeper.sites["Y"]
        for l in range(len(letters), 0, -1):
            R = np.zeros((memories, states, memories, states))
            for m, remembered in enumerate(sweeper.memory[:, letters[l - 1]]):
                # [before, i, j] becomes [i, before, j]
                R[remembered, :, :, : Y.shape[-1]] += Y[l, :, m].swapaxes(0, 1)
            yield R.reshape(memories * states, -1) / R.max()
