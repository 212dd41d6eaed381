"""The jump process itself, compiled.

Every jump is chosen by its own uniform 64-bit number, read 16 bits at a time. The first digit nearly
always shows that the likeliest jump wins; only otherwise are the other three drawn. So while an enzyme
keeps to its usual route, the first digits of 32 jumps can be compared at once. That changes no outcome:
with the route switched off, the same seed gives the same path.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numpy.typing import NDArray

from polylib.compiled import inlined, intrinsic, lean
from polylib.model.rates import Array
from polylib.stochastic.course import WIDTH, Course

STREAMS = 64  # copies of the generator SFC64, stepped side by side
DIGITS = 2**13  # made at a time
WORTH_TRYING = 2**14  # a limit above this means that a run would be too short to pay

# The entries of Walker.counters
LENGTH, SITE, STATE, MISMATCHES, CURSOR, FARTHEST, RETREAT, EFFORT, COPIES_LEFT = range(9)


class Walker(NamedTuple):
    """An enzyme under way. Its copy is remembered whole, as the list of its wrong units."""

    counters: NDArray[np.int64]
    wrong_length: NDArray[np.int64]  # entry 0 is a sentinel
    wrong_unit: NDArray[np.uint8]
    streams: NDArray[np.uint64]
    numbers: NDArray[np.uint64]
    digits: NDArray[np.uint16]  # the same memory as `numbers`
    # For each site:
    time: Array  # mean waiting times, summed over single jumps
    runs: NDArray[np.int64]  # for each place too: runs begun there, less runs ended there
    errors: Array  # for each unit too: wrong units that stand in a counted copy


@lean
def draw(streams: NDArray[np.uint64], numbers: NDArray[np.uint64]) -> None:
    """Fill `numbers` from SFC64, the generator that numpy also offers, written so as to vectorize."""
    for start in range(0, DIGITS // 4, 4 * STREAMS):
        batch = numbers[start : start + 4 * STREAMS]
        for k in range(STREAMS):
            a, b, c = streams[k], streams[STREAMS + k], streams[2 * STREAMS + k]
            step = streams[3 * STREAMS + k]
            for turn in range(4):  # several at a time, while the state is in registers
                batch[turn * STREAMS + k] = number = a + b + step
                a, b = b ^ (b >> np.uint64(11)), c + (c << np.uint64(3))
                c, step = ((c << np.uint64(24)) | (c >> np.uint64(40))) + number, step + np.uint64(1)
            streams[k], streams[STREAMS + k], streams[2 * STREAMS + k] = a, b, c
            streams[3 * STREAMS + k] = step


@intrinsic
def _leading_above(_: Any, digits: Any, cursor: Any, limit: Any, node: Any) -> Any:
    """How many of digits[cursor:][:WIDTH] exceed limit[node:][:WIDTH] before the first that does not."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def load(position: int) -> Any:
            array = context.make_array(signature.args[position])(context, builder, arguments[position])
            address = builder.gep(array.data, [arguments[position + 1]])
            return builder.load(
                builder.bitcast(address, ir.VectorType(ir.IntType(16), WIDTH).as_pointer()), align=2
            )

        doubts = builder.bitcast(builder.icmp_unsigned("<=", load(0), load(2)), ir.IntType(WIDTH))
        return builder.zext(builder.cttz(doubts, ir.IntType(1)(0)), ir.IntType(64))

    return types.int64(digits, types.int64, limit, types.int64), generate


@inlined
def _run(digits: NDArray[np.uint16], cursor: int, limit: NDArray[np.uint16], node: int, most: int) -> int:
    """The number of jumps, up to `most`, that their first digits keep on the usual route."""
    run = 0
    while run < most:
        sure = _leading_above(digits, cursor + run, limit, node + run)
        if sure < WIDTH:
            return min(run + sure, most)
        run += WIDTH
    return most


@inlined
def _at(index: int) -> np.uint64:
    return np.uint64(index)  # spares the test for a negative index


@inlined
def _row_near_mismatch(course: Course, walker: Walker, length: int, site: int, top: int) -> int:
    size, earlier = len(course.memory), site - 1 if site > 1 else len(course.window) - 1
    unit, unit_before = size - 1 - course.letter[site], size - 1 - course.letter[earlier]
    if walker.wrong_length[top] == length:
        unit, top = walker.wrong_unit[top], top - 1
    if walker.wrong_length[top] == length - 1:
        unit_before = walker.wrong_unit[top]
    before = course.memory[unit_before, course.letter[earlier]] if length > 1 or course.circular else 0
    return ((before * size + unit) * (size + 1) ** 3 + course.window[site]) * len(course.place)


@lean
def walk(
    course: Course,
    walker: Walker,
    goal: int,
    counted: tuple[int, int],
    timed: bool,
    steps: int,
    record: NDArray[np.int64],
) -> bool:
    """Jump until the copy first has length `goal`, and say so, or until `steps` are used or a list is full.

    At the end of a linear template the next copy begins, while any are left. Wrong units are counted at
    lengths in `counted`. A `record` that is not empty gets the length and the row before each step.
    """
    counters, digits = walker.counters, walker.digits
    length, site, state, top = counters[LENGTH], counters[SITE], counters[STATE], counters[MISMATCHES]
    cursor, farthest, retreat = counters[CURSOR], counters[FARTHEST], counters[RETREAT]
    size, sites, places = len(course.memory), len(course.window) - 1, len(course.route)
    to_the_end = not course.circular and goal == sites
    arrived, step, jumps_in_runs = False, 0, 0
    while step < steps and top < len(walker.wrong_length) - 1:
        if length >= goal and not (to_the_end and state):
            if counters[COPIES_LEFT] <= 1:
                arrived = True
                break
            counters[COPIES_LEFT] -= 1
            length = site = top = farthest = 0
        if cursor > DIGITS - 4:
            draw(walker.streams, walker.numbers)
            cursor = 0

        if walker.wrong_length[_at(top)] >= length - 1:
            row = _row_near_mismatch(course, walker, length, site, top) + state
        else:
            node = site * places + course.place[_at(state)]
            on_route = course.place[_at(state)] >= 0 and length < goal
            if on_route and max(course.limit[_at(node)], course.limit[_at(node + 1)]) < WORTH_TRYING:
                most = min(DIGITS - 4 - cursor, (goal - length - 1) * places)
                run = _run(digits, cursor, course.limit, node, most)
                walker.runs[_at(node)] += timed
                walker.runs[_at(node + run)] -= timed
                reached, place = divmod(_at(node + run), _at(places))
                length, site, state = (
                    length + np.int64(reached) - site,
                    np.int64(reached),
                    course.route[place],
                )
                cursor, jumps_in_runs = cursor + run, jumps_in_runs + run
            row = course.usual_row[_at(site)] + state

        if len(record):
            record[step, 0], record[step, 1] = length, row
        if timed:
            walker.time[_at(site)] += course.hold[_at(row)]
        number, jump = np.uint64(digits[_at(cursor)]) << np.uint64(48), 0
        cursor, step = cursor + 1, step + 1
        if number <= course.rarer[_at(row), 0]:
            for shift in range(32, -1, -16):
                number |= np.uint64(digits[_at(cursor)]) << np.uint64(shift)
                cursor += 1
            while number < course.rarer[_at(row), _at(jump)]:
                jump += 1
        effect = course.effect[_at(row), _at(jump)]
        state = effect[2]

        if effect[0] > 0:
            length, site = length + 1, site + 1 if site < sites else 1
            if effect[1] + course.letter[_at(site)] != size - 1:
                top += 1
                walker.wrong_length[_at(top)], walker.wrong_unit[_at(top)] = length, effect[1]
                walker.errors[_at(site), _at(effect[1])] += counted[0] < length <= counted[1]
        elif effect[0] < 0:
            if walker.wrong_length[_at(top)] == length:
                walker.errors[_at(site), walker.wrong_unit[_at(top)]] -= counted[0] < length <= counted[1]
                top -= 1
            farthest = max(farthest, length)
            length, site = length - 1, site - 1 if site > 1 or length == 1 else sites
            retreat = max(retreat, farthest - length)

    counters[LENGTH], counters[SITE], counters[STATE], counters[MISMATCHES] = length, site, state, top
    counters[CURSOR], counters[FARTHEST], counters[RETREAT] = cursor, farthest, retreat
    counters[EFFORT] += step + jumps_in_runs // WIDTH
    return arrived
