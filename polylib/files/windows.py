"""Solve a record, stretch by stretch between its gaps, and add up its sites by window."""

import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from polylib.compiled import kernel
from polylib.exact import Piece, pieces
from polylib.files.sequences import GAP, Record
from polylib.model.polymerase import Polymerase
from polylib.model.pool import Pool
from polylib.model.rates import Array
from polylib.parallel import stop_if_cancelled

_LETTER = re.compile(b"[^%c]" % GAP)


class WindowSums:
    """A row for each window: the sum of its errors, the sum of its dwell times, its number of solved sites.

    The rows live in a file, because those of a chromosome need not fit in memory.
    """

    def __init__(self, file: IO[bytes], window: int) -> None:
        self.file, self.window = file, window
        self.dtype = np.float32 if window == 1 else np.float64  # tracks hold float32; only sums need more
        self.row_bytes = 3 * np.dtype(self.dtype).itemsize

    def count(self, length: int) -> int:
        """The number of windows in a record."""
        return -(-length // self.window)

    def read(self, first: int, count: int) -> NDArray[Any]:
        """`count` rows. Those never written are zero."""
        self.file.seek(first * self.row_bytes)
        size = count * self.row_bytes
        return np.frombuffer(self.file.read(size).ljust(size, b"\0"), self.dtype).reshape(count, 3)

    def write(self, first: int, rows: bytes) -> None:
        self.file.seek(first * self.row_bytes)
        self.file.write(rows)

    def add(self, record_row: int, position: int, error: Array, dwell_time: Array) -> None:
        """Add the sites from `position` on, in the record whose first window is `record_row`."""
        first, inside = divmod(position, self.window)
        cuts = np.arange(-inside, len(error) + self.window, self.window).clip(0, len(error))
        rows = self.read(record_row + first, len(cuts) - 1).copy()
        with np.errstate(over="ignore"):
            rows[:, 0] += np.add.reduceat(error, cuts[:-1])
            rows[:, 1] += np.add.reduceat(dwell_time, cuts[:-1])
        rows[:, 2] += cuts[1:] - cuts[:-1]
        self.write(record_row + first, rows.tobytes())


@dataclass(slots=True)
class Totals:
    """Sums over the solved sites of a record."""

    name: str
    length: int
    circular: bool
    solved: int = 0
    copy_time: float = 0.0
    errors: float = 0.0


@dataclass(frozen=True)
class Solver:
    """Solves batches of records whose codes are the template's, in reading order."""

    polymerase: Polymerase
    pool: Pool
    backward: bool  # whether the template is read from the file's right to its left
    window: int
    report: Callable[[int], object] | None = None  # told of every few sites done

    def __call__(self, batch: list[Record]) -> tuple[list[Totals], Array, bytes]:
        """`solve`, with the windows returned as bytes, so that a worker needs no shared files."""
        rows = io.BytesIO()
        return *self.solve(batch, WindowSums(rows, self.window), 0), rows.getvalue()

    def solve(self, batch: list[Record], sums: WindowSums, row: int) -> tuple[list[Totals], Array]:
        """Fill `sums` from `row` on. Returns the totals, and expected letters as [template, copy]."""
        size = len(self.polymerase.letters)
        made = np.zeros((size, size))
        totals = [Totals(record.name, len(record.codes), record.circular) for record in batch]
        for record, total in zip(batch, totals, strict=True):
            for start, codes, is_loop in _stretches(record):
                for piece in pieces(self.polymerase, self.pool, codes, is_loop):
                    stop_if_cancelled()
                    errors, time = _tally(codes[piece.start :], *piece[1:4], made)
                    total.solved += len(piece.error)
                    total.errors += errors
                    total.copy_time += float(piece.start_time) + time
                    self._place(piece, (start + piece.start) % total.length, total.length, sums, row)
                    if self.report:
                        self.report(len(piece.error))
            if self.report:
                self.report(total.length - total.solved)
            row += sums.count(total.length)
        return totals, made

    def _place(self, piece: Piece, site: int, length: int, sums: WindowSums, row: int) -> None:
        """Add a piece at the file's own coordinates, in two parts if it runs across a circle's origin."""
        for first, part in ((site, slice(length - site)), (0, slice(length - site, None))):
            error, dwell_time = piece.error[part], piece.dwell_time[part]
            if len(error) and self.backward:
                sums.add(row, length - first - len(error), error[::-1], dwell_time[::-1])
            elif len(error):
                sums.add(row, first, error, dwell_time)


def _stretches(record: Record) -> Iterator[tuple[int, NDArray[np.uint8], bool]]:
    """Each stretch between gaps: its first site, its codes, and whether it is a whole circle."""
    codes, start, stop = np.frombuffer(record.codes, np.uint8), 0, len(record.codes)
    if stop and GAP not in record.codes:
        yield 0, codes, record.circular
        return
    if stop and record.circular:  # the origin of a circle is no end
        start, stop = record.codes.find(GAP), record.codes.rfind(GAP) + 1
        if len(joined := np.concatenate([codes[stop:], codes[:start]])):
            yield stop, joined, False
    while letter := _LETTER.search(record.codes, start, stop):
        start = record.codes.find(GAP, letter.start(), stop) % (stop + 1)  # `stop` if there is no gap left
        yield letter.start(), codes[letter.start() : start], False


@kernel
def _tally(
    codes: NDArray[np.uint8], probabilities: Array, error: Array, dwell_time: Array, made: Array
) -> tuple[float, float]:
    """Add the sites' probabilities to `made`, and return the sums of their errors and dwell times."""
    errors = time = 0.0
    here = np.zeros(made.shape)  # summed apart, to lose no digits against a genome's total
    for site in range(len(error)):
        errors += error[site]
        time += dwell_time[site]
        for letter in range(made.shape[1]):
            here[codes[site], letter] += probabilities[site, letter]
    made += here
    return errors, time
