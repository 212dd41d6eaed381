"""A short cut for long templates: far from the threshold, a site's solution depends on a few letters only.

The iteration preserves order, so the lowest and the highest value that y can take bracket the true one.
Once every word of some length brings the two together to rounding error, the solution is a table with
a row for each word. Where no short word does, there is no table, and the iteration runs in full.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from polylib.compiled import lean
from polylib.exact import scalar
from polylib.exact.loop import ABSORBING, TOLERANCE
from polylib.model.polymerase import Polymerase
from polylib.model.pool import Pool
from polylib.model.rates import Array, Codes

MOST_WORDS = 4**8  # beyond this the table leaves the processor's cache


class Words(NamedTuple):
    """The solution at the first site of every word of `length` letters."""

    length: int
    rows: Array  # the probabilities, the error, and the dwell time


@lru_cache(maxsize=4)
def words(polymerase: Polymerase, pool: Pool) -> Words | None:
    """The table, if the iteration provably forgets fast enough."""
    terms = scalar.coefficients(polymerase, pool)
    size = len(terms.a)

    def step(y: Array) -> Array:
        """y one site earlier, for each letter put in front of each word."""
        return np.ravel(y * (terms.a[:, :, None] / (y + terms.b[:, :, None])).sum(axis=1))

    low = np.array([terms.a.sum(axis=1).min() / 2])
    if not (low > 0 and (step(low) >= low).all()):  # else y may sink without limit
        return None
    high, length = np.array([ABSORBING]), 1
    while (abs(high - low) > TOLERANCE * low).any():
        if size * len(low) * size > MOST_WORDS:
            return None
        low, high, length = step(low), step(high), length + 1

    return Words(length, _tabulate(terms, high))


def _tabulate(terms: scalar.Coefficients, y: Array) -> Array:
    """Eqs. 40 and 43, as `scalar.sweep` has them, for each letter followed by each word whose y is given."""
    size = len(terms.a)
    rows = np.empty((size, len(y), size + 2))
    weight = terms.a[:, None] / (y[:, None] + terms.b[:, None])
    total = weight.sum(axis=-1)
    rows[..., :size] = weight / total[..., None]
    rows[..., size] = (rows[..., :size] * (1 - np.eye(size)[::-1, None])).sum(axis=-1)
    time_closed = terms.closed[:, None] + (terms.reclosed[:, None] * weight).sum(axis=-1)
    rows[..., size + 1] = (np.repeat(terms.Q[:size], len(y) // size) + time_closed / total) / y
    return rows.reshape(-1, size + 2)


@lean
def look_up(
    rows: Array, length: int, codes: Codes, probabilities: Array, error: Array, dwell_time: Array
) -> None:
    """Fill the arrays for every site of `codes` that begins a whole word."""
    size, mask = np.uint64(probabilities.shape[1]), np.uint64(len(rows) - 1)
    word = np.uint64(0)
    for code in codes[: length - 1]:
        word = word * size + code
    last_letters = codes[length - 1 :]
    for site in range(len(last_letters)):
        word = (word * size + last_letters[site]) & mask
        probabilities[site, 0], probabilities[site, 1] = rows[word, 0], rows[word, 1]
        if size == 4:  # spelt out: a loop of unknown length would double the time
            probabilities[site, 2], probabilities[site, 3] = rows[word, 2], rows[word, 3]
        error[site], dwell_time[site] = rows[word, size], rows[word, size + np.uint64(1)]
