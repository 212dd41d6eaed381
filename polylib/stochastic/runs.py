"""Many jumps quickly, for an enzyme that seldom strays far from its usual route.

Such an enzyme makes long runs of likeliest jumps, with a detour now and then. Each jump still has its own
random number, but the first digits of many are compared at once. That changes no outcome: single jumps
give the same path.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from polylib.compiled import Record, Records, inlined, kernel, lean, record
from polylib.model.rates import Array
from polylib.stochastic import detours, dice, laps
from polylib.stochastic.course import Course, usual_situation
from polylib.stochastic.gillespie import Copy, jump
from polylib.stochastic.lanes import LANES, leading_above
from polylib.stochastic.prefetch import prefetch
from polylib.stochastic.route import Route, node_at, site_and_state

LOOK_AHEAD = 256  # sites
MOST_STEPS, MOST_DETOURS = 1024, 4096  # a diary with so many is full

STEP = record(first_node=np.uint64, last_node=np.uint64, site=np.uint32, wait=float)  # a run, then a jump


class Marks(NamedTuple):
    """Runs add no time on their way. They leave counts at the nodes, for `add_time_in_runs`."""

    runs: NDArray[np.int32]  # those begun there, less those ended there
    detours: NDArray[np.int32]


class Diary(NamedTuple):
    """On a long template, each mark would wait for memory. So they are noted here, and made in bulk."""

    steps: Records
    detours: NDArray[np.uint64]  # their nodes


@kernel
def walk(
    course: Course,
    route: Route,
    enzyme: Record,
    copy: Copy,
    archive: Records,
    time: Array,
    marks: Marks,
    steps: int,
) -> tuple[bool, int]:
    """Take up to so many `steps`, each a run and then a single jump. Has it arrived, and after how many?"""
    one_run = dice.DIGITS // detours.DIGITS  # the most detours that it can add
    diary = Diary(np.empty(MOST_STEPS, STEP), np.empty(MOST_DETOURS + one_run, np.uint64))
    taken = 0
    for _ in range(steps // MOST_STEPS):
        steps_made, detours_made = _fill(diary, course, route, enzyme, copy, archive)
        for step in diary.steps[:steps_made]:
            marks.runs[step.first_node] += 1
            marks.runs[step.last_node] -= 1
            time[step.site] += step.wait
        for node in diary.detours[:detours_made]:
            marks.detours[node] += 1
        taken += steps_made
        if laps.has_arrived(course, enzyme):
            return True, taken
    return False, taken


@lean
def _fill(
    diary: Diary, course: Course, route: Route, enzyme: Record, copy: Copy, archive: Records
) -> tuple[int, int]:
    """Go on until the diary is full or the goal is reached. Returns the numbers of steps and detours."""
    steps = detours_made = 0
    while steps < MOST_STEPS and detours_made < MOST_DETOURS and not laps.has_arrived(course, enzyme):
        step = diary.steps[steps]
        dice.restock(enzyme)
        step.first_node = step.last_node = 0
        if _can_run(course, route, enzyme, copy):
            step.first_node = node_at(route, enzyme)
            detours_made += _run(course, route, enzyme, copy, diary.detours[detours_made:])
            step.last_node = node_at(route, enzyme)
        step.site = enzyme.site
        step.wait = jump(course, enzyme, copy)
        laps.mind_the_ends(course, enzyme, copy, archive)
        steps += 1
    return steps, detours_made


@inlined
def _can_run(course: Course, route: Route, enzyme: Record, copy: Copy) -> bool:
    """The enzyme must be on the route, and clear of mistakes and of the ends, even on a detour."""
    l = enzyme.site
    if route.place[enzyme.state] < 0 or l < 2 or l >= _stop(course, enzyme):
        return False
    return copy[l] == 0 and copy[l - 1] == 0


@inlined
def _stop(course: Course, enzyme: Record) -> int:
    """The first site from which one jump could reach the goal or an end."""
    end = course.sites + 1 if course.circular else course.sites
    return min(end, enzyme.goal - enzyme.lap * course.sites) - 1


@inlined
def _run(course: Course, route: Route, enzyme: Record, copy: Copy, diary: NDArray[np.uint64]) -> int:
    """Follow the route for as long as first digits allow. Note the detours' nodes, and count them."""
    copy[enzyme.site + 1] = 0  # a run writes nothing, so wipe out any unit that has just been detached
    node, cursor, noted = node_at(route, enzyme), int(enzyme.cursor), 0
    last_node = _stop(course, enzyme) * len(route.states) - 1
    while node <= last_node and cursor <= dice.LAST_START:
        site, _ = site_and_state(route, node)
        prefetch(course.usual, site + LOOK_AHEAD)
        prefetch(copy, site + LOOK_AHEAD)
        sure = leading_above(enzyme.digits, cursor, route.limit, node)
        if sure == LANES:
            node += LANES
            cursor += LANES
            continue
        node += sure
        cursor += sure
        if node > last_node or cursor + detours.DIGITS > dice.LAST_START:
            break
        site, state = site_and_state(route, node)
        detour = route.detours[usual_situation(course, site, state)]
        if not detours.is_next(detour, enzyme.digits, np.uint64(cursor)):
            break
        diary[np.uint64(noted)] = node
        noted += 1
        cursor += detours.DIGITS

    too_far = max(0, node - last_node, cursor - dice.LAST_START)
    enzyme.site, enzyme.state = site_and_state(route, node - too_far)
    enzyme.cursor = cursor - too_far
    return noted


@lean
def add_time_in_runs(course: Course, route: Route, marks: Marks, time: Array) -> None:
    """Add a mean wait for each run that passed a node, and two for each detour from it."""
    passes = 0
    for node in range(len(time) * len(route.states)):
        site, state = site_and_state(route, node)
        passes += int(marks.runs[node])
        turned = int(marks.detours[node])
        if passes + turned > 0:  # a wait that nobody met may be infinite
            time[site] += (passes + turned) * course.mean_wait[usual_situation(course, site, state)]
        if turned > 0:
            there, situation = detours.turning_point(course, site, state)
            time[there] += turned * course.mean_wait[situation]
