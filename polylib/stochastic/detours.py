"""Detours: a jump off the usual route, and the jump that at once undoes it.

T7 closes and opens again; or it cleaves the last bond and joins it again; or it closes on a wrong
nucleotide and lets it go. The enzyme is then where it was, so nothing is left to do but count the detour.
"""

import numpy as np
from numpy.typing import NDArray

from polylib.compiled import Record, Records, inlined, lean, record
from polylib.stochastic import dice
from polylib.stochastic.course import Course, usual_situation

DIGITS = 5  # four for the second likeliest way out, and one for the likeliest way back

# For each situation. The first digit of the way out must lie between `lowest` and `highest`,
# and that of the way back must be above `limit`.
DETOUR = record(lowest=np.uint16, highest=np.uint16, limit=np.uint16)


@inlined
def is_next(detour: Record, digits: NDArray[np.uint16], cursor: np.uint64) -> bool:
    """Whether the digits from `cursor` on are sure to make this detour."""
    out, back = digits[cursor], digits[cursor + np.uint64(DIGITS - 1)]
    return bool(detour.lowest < out < detour.highest and back > detour.limit)


@inlined
def turning_point(course: Course, site: int, state: int) -> tuple[int, int]:
    """The site and the situation to which the second likeliest way leads, in a copy with no mistake."""
    out = course.ways[usual_situation(course, site, state), 1]
    there = site + int(out.move)
    return there, (int(course.usual[there]) + int(out.unit)) * len(course.states) + int(out.state)


def detours_of(course: Course) -> Records:
    """The table of detours. Where there is none, no digit passes its tests."""
    detours = np.zeros(len(course.ways), DETOUR)
    if course.ways.shape[1] > 1:
        detours["highest"], detours["lowest"] = dice.first_digit(course.share_begins[:, :2]).T
        _set_limits(course, detours)
    return detours


@lean
def _set_limits(course: Course, detours: Records) -> None:
    """A step back depends on the site before, so a situation gets the highest limit of all its sites."""
    for site in range(2, course.sites):
        for state in course.states:
            there, situation = turning_point(course, site, state)
            back = course.ways[situation, 0]
            detour = detours[usual_situation(course, site, state)]
            if there + int(back.move) == site and back.state == state and back.unit == 0:
                detour.limit = max(detour.limit, dice.first_digit(course.share_begins[situation, 0]))
            else:
                detour.limit = dice.NEVER_SURE
