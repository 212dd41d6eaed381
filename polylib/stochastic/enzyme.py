"""One simulated enzyme, driven in steps short enough for Ctrl-C to get in between."""

import numpy as np
from numpy.typing import NDArray

from polylib.model.rates import Array
from polylib.parallel import stop_if_cancelled
from polylib.stochastic import walk
from polylib.stochastic.course import WIDTH, Course

STEPS = 2**20
_UNRECORDED = np.empty((0, 2), np.int64)


class SimulatedEnzyme:
    """Starts with an empty copy. Enzymes with different `stream` numbers are independent."""

    def __init__(self, course: Course, seed: int, stream: int, copies: int = 1) -> None:
        self.course = course
        seeds = np.random.SeedSequence(seed, spawn_key=(stream,)).generate_state(3 * walk.STREAMS, np.uint64)
        streams = np.concatenate([seeds, np.ones(walk.STREAMS, np.uint64)])
        numbers = np.zeros((walk.DIGITS + WIDTH) // 4, np.uint64)
        walk.draw(streams, numbers)  # discarded, as SFC64 asks of its first outputs
        self.counters = np.zeros(walk.COPIES_LEFT + 1, np.int64)
        self.counters[[walk.CURSOR, walk.COPIES_LEFT]] = walk.DIGITS, copies
        sites = len(course.window)
        self.walker = walk.Walker(
            counters=self.counters,
            wrong_length=np.full(1024, -2),
            wrong_unit=np.zeros(1024, np.uint8),
            streams=streams,
            numbers=numbers,
            digits=numbers.view(np.uint16),
            time=np.zeros(sites),
            runs=np.zeros(sites * len(course.route), np.int64),
            errors=np.zeros((sites, len(course.memory))),
        )

    def advance(
        self,
        goal: int,
        counted: tuple[int, int] = (0, 0),
        timed: bool = True,
        record: NDArray[np.int64] = _UNRECORDED,
    ) -> bool:
        """Some more jumps toward a copy of length `goal`. True once it is reached."""
        stop_if_cancelled()
        lengths, units = self.walker.wrong_length, self.walker.wrong_unit
        if self.counters[walk.MISMATCHES] >= len(lengths) - 1:
            self.walker = self.walker._replace(wrong_length=np.tile(lengths, 2), wrong_unit=np.tile(units, 2))
        return bool(walk.walk(self.course, self.walker, goal, counted, timed, len(record) or STEPS, record))

    def reach(self, goal: int, counted: tuple[int, int], timed: bool) -> None:
        """All the jumps up to a copy of length `goal`."""
        while not self.advance(goal, counted, timed):
            pass

    def time_by_site(self) -> Array:
        """Each visit adds its mean waiting time, which has the expectation of a drawn one and less noise."""
        route = self.course.route
        visits = self.walker.runs.cumsum().reshape(-1, len(route))
        time = self.walker.time.copy()
        for place, state in enumerate(route):
            hold = self.course.hold[self.course.usual_row + state]
            time += np.where(visits[:, place], hold, 0) * visits[:, place]
        return time
