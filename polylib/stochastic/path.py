"""One enzyme's path, jump by jump, with its waiting times."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from polylib.errors import InputError
from polylib.model.pool import Pool
from polylib.model.quantities import number
from polylib.model.rates import Array
from polylib.model.result import Enzyme, require_inputs
from polylib.model.template import Seed, Template, seed_of
from polylib.stochastic import walk
from polylib.stochastic.course import NEVER_SURE, lay_out
from polylib.stochastic.enzyme import STEPS, SimulatedEnzyme

MOST_JUMPS = 20_000_000


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Arrays that begin with the empty copy at time 0, and have one more entry after each jump.

    They are `time` in seconds, `length`, `state` by name, and `unit`, the copy's last letter or `""`.
    `copy` is the copy at the end, 5' to 3', and `seed` reproduces the path.
    """

    time: Array
    length: NDArray[np.int64]
    state: NDArray[np.str_]
    unit: NDArray[np.str_]
    copy: str
    seed: int


def trajectory(
    polymerase: Enzyme, pool: Pool, template: Template, *, duration: float, rng: Seed = None
) -> Trajectory:
    """Follow one enzyme for `duration` seconds, or until it finishes a linear template."""
    require_inputs(polymerase, pool, template)
    duration, seed = number(duration, "duration"), seed_of(rng)
    if duration < 0:
        raise InputError(f"duration is {duration:g}; expected zero or more seconds")
    rates = polymerase.rates(pool, template.circular)
    course = lay_out(rates, template.codes(rates.letters), bool(template.circular))
    course.limit.fill(NEVER_SURE)  # every jump is taken, and recorded, singly
    enzyme, clock = SimulatedEnzyme(course, seed, stream=0), np.random.default_rng(seed)
    goal = 2**60 if template.circular else len(template)

    records, times, steps, finished = [], [np.zeros(1)], 1024, False
    while not finished and times[-1][-1] <= duration:
        done = int(enzyme.counters[walk.EFFORT])
        if done > MOST_JUMPS:
            raise InputError(
                f"duration is {duration:g} s, but {times[-1][-1]:.3g} s already take {MOST_JUMPS:,} jumps, "
                "the most that a trajectory holds; shorten it, or use simulate for averages"
            )
        record = np.empty((steps, 2), np.int64)
        finished = enzyme.advance(goal, timed=False, record=record)
        records.append(record[: enzyme.counters[walk.EFFORT] - done])
        waits = course.hold[records[-1][:, 1]] * clock.standard_exponential(len(records[-1]))
        times.append(times[-1][-1] + waits.cumsum())
        steps = min(2 * steps, STEPS)
    size, states = len(rates.letters), len(rates.states)
    rows_per_unit = states * (size + 1) ** 3
    if finished:  # no jump leaves the finished copy, so nothing has recorded it
        top = enzyme.counters[walk.MISMATCHES]
        wrong = enzyme.walker.wrong_length[top] == goal
        last = int(enzyme.walker.wrong_unit[top] if wrong else size - 1 - course.letter[goal])
        records.append(np.array([[goal, last * rows_per_unit]]))

    time = np.concatenate(times)
    time = time[: np.searchsorted(time, duration, side="right")]
    length, row = np.concatenate(records)[: len(time)].T
    unit = np.where(length, np.array(list(rates.letters))[row // rows_per_unit % size], "")
    last_seen = np.zeros(length.max() + 1, np.intp)
    np.maximum.at(last_seen, length, np.arange(len(length)))
    copy = "".join(unit[last_seen[: length[-1] + 1]])
    return Trajectory(time, length.copy(), np.array(rates.states)[row % states], unit, copy, seed)
