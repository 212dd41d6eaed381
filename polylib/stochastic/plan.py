"""Before a simulation: refuse work that cannot end, and cut the rest into batches.

The solver is asked only whether to start. The batches follow from a trial run, so that they, and with
them every estimate, are the same whatever the solver says and however many cores there are.
"""

import math
from dataclasses import dataclass

from polylib.errors import NotApplicable
from polylib.stochastic import walk
from polylib.stochastic.course import Course
from polylib.stochastic.enzyme import SimulatedEnzyme

FEWEST_BATCHES = 64  # their spread gives the standard errors
BATCH_EFFORT = 2**23  # in single jumps: about a tenth of a second
JUMP_SECONDS = 5e-9  # roughly, on a current processor
LONGEST_HOURS = 24
TRIAL_SITES = 4096


@dataclass(frozen=True)
class Plan:
    """`margin` is the number of sites run before and after a loop's counted laps."""

    copies: int
    batches: int
    margin: int

    def size(self, batch: int) -> int:
        return self.copies // self.batches + (batch < self.copies % self.batches)


def make_plan(
    course: Course, sites: int, copies: int, seed: int, copy_time: float, cores: int, simple: bool
) -> Plan:
    """`simple` says that the enzyme carries nothing from one site to the next, so its start is soon forgotten."""
    if math.isinf(copy_time):
        raise NotApplicable(
            "this copy does not grow in this pool, so a simulation would never end; "
            "raise the dNTPs or lower PPi, or follow one enzyme for a set time with trajectory"
        )
    trial = SimulatedEnzyme(course, seed, stream=0)
    margin, arrived = 0, False
    goal = max(sites, TRIAL_SITES) if course.circular else min(sites, TRIAL_SITES)
    while not arrived:
        arrived = trial.advance(goal)
        if course.circular:
            # Retreats have an exponential tail: four times the deepest one seen is out of reach.
            retreat = int(trial.counters[walk.RETREAT])
            margin = max(32 if simple else 1024, 4 * retreat)
            if goal < 64 * retreat:
                goal, arrived = 128 * retreat, False
        effort = int(trial.counters[walk.EFFORT])
        laps = copies + 2 * margin * min(copies, FEWEST_BATCHES) / sites
        lap_seconds = copy_time * effort / float(trial.time_by_site().sum()) * JUMP_SECONDS
        hours = laps * lap_seconds / min(cores, copies) / 3600
        if hours > LONGEST_HOURS:
            raise NotApplicable(
                f"simulating {copies:,} copies would take about {hours / 24:.2g} days here, and the limit is 1; "
                "ask for fewer copies, a shorter template or more dNTP, or use solve"
            )
    batches = max(FEWEST_BATCHES, math.ceil(copies * sites * effort / goal / BATCH_EFFORT))
    return Plan(copies, min(copies, batches), margin)
