"""The backward pass of the matrix iteration over a whole template, with one piece in memory at a time."""

from typing import NamedTuple

import numpy as np

from polylib.exact import loop, matrix
from polylib.exact.stream import stretch
from polylib.exact.underflow import doubled, matrix_sweep
from polylib.model.rates import Array, Codes, Rates

PIECE = 4096  # sites whose matrices are held at once


class Ahead(NamedTuple):
    """All that the backward iteration carries from a site to the one before. Arrays begin with `before`."""

    V: Array
    escape: Array
    doublings: int = 0

    def resembles(self, other: "Ahead") -> bool:
        off_diagonal = ~np.eye(self.V.shape[-1], dtype=bool)  # the diagonal follows from `escape`
        ours = np.append(self.V[:, off_diagonal], self.escape)
        theirs = np.append(other.V[:, off_diagonal], other.escape)
        close = abs(ours - theirs) <= loop.TOLERANCE * abs(ours)
        return self.doublings == other.doublings and bool(close.all())

    def resized(self, log_x: float) -> "Ahead":
        """The same, with its fastest escape rate set to 2**log_x."""
        x, doublings = doubled(log_x)
        return Ahead(self.V, self.escape * (x / self.escape.max()), doublings)


def absorbing(rates: Rates, states: int) -> Ahead:
    """An end from which nothing comes back, for an enzyme that reaches one of its first few `states`."""
    escape = np.zeros((len(rates.attach), len(rates.states)))
    escape[:, :states] = loop.ABSORBING
    return Ahead(escape[:, None, :] * np.eye(len(rates.states)), escape)


class Sweeper:
    """The backward iteration on one template. `sites` and `doublings` hold the piece that it swept last."""

    def __init__(self, rates: Rates, codes: Codes, circular: bool) -> None:
        self.codes, self.beyond = codes, int(codes[0]) if circular else len(rates.letters)
        self.starts = range(0, len(codes), PIECE)
        self.W, self.memory = matrix.matrices(rates), rates.memory.astype(np.uint8)
        self.sites = matrix.empty_sites(self.W, min(len(codes), PIECE))
        self.doublings = np.zeros(len(self.sites), np.int64)

    def sweep(self, start: int, ahead: Ahead) -> Ahead:
        """From the end of the piece that begins at `start`, to its beginning."""
        letters, n_next = stretch(self.codes, start, PIECE, self.beyond)
        V, escape, L = self.sites["V"], self.sites["escape"], len(letters)
        V[L], escape[L], self.doublings[L] = ahead
        matrix_sweep(self.W, self.memory, letters, n_next, self.sites, self.doublings)
        return Ahead(V[0].copy(), escape[0].copy(), int(self.doublings[0]))

    def lap(self, ahead: Ahead) -> Ahead:
        for start in reversed(self.starts):
            ahead = self.sweep(start, ahead)
        return ahead

    def ends_of_pieces(self, ahead: Ahead) -> dict[int, Ahead]:
        """What lies ahead of each piece, by the piece's start."""
        ends = {self.starts[-1]: ahead}
        for start in reversed(self.starts[1:]):
            ends[start - PIECE] = self.sweep(start, ends[start])
        return ends
