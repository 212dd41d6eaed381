"""Before a simulation: refuse work that cannot end, and cut the rest into batches.

The solver is asked only whether to start. The batches follow from a trial run, so that they, and with
them every estimate, are the same whatever the solver says and however many cores there are.
"""

import math
from dataclasses import dataclass

from tqdm import tqdm

from polylib.errors import NotApplicable
from polylib.stochastic import walk
from polylib.stochastic.course import Course
from polylib.stochastic.enzyme import SimulatedEnzyme

FEWEST_BATCHES = 64  # their spread gives the standard errors
BATCH_EFFORT = 2**23  # in single jumps: about a tenth of a second
JUMP_SECONDS = 5e-9  # roughly, on a current processor
TRIAL_SITES = 4096
# In units of the deepest retreat seen. Retreats have an exponential tail, so none reaches the margin.
TRIAL_RETREATS, MARGIN_RETREATS = 32, 4


@dataclass(frozen=True)
class Plan:
    """`margin` is the number of sites run before and after a loop's counted laps.

    `trial` is how the trial run ended. It tells apart simulators that would give different results.
    """

    copies: int
    batches: int
    margin: int
    trial: tuple[int, ...] = ()

    def size(self, batch: int) -> int:
        return self.copies // self.batches + (batch < self.copies % self.batches)


def make_plan(
    course: Course, sites: int, copies: int, seed: int, *, copy_time: float, cores: int, progress: bool
) -> Plan:
    """Run the trial. `copy_time`, the solver's, and `cores` only decide whether to refuse."""
    if math.isinf(copy_time):
        raise NotApplicable(
            "this copy does not grow in this pool, so a simulation would never end; "
            "raise the dNTPs or lower PPi, or follow one enzyme for a set time with trajectory"
        )
    trial, arrived = SimulatedEnzyme(course, seed, stream=0), False
    goal = max(sites, TRIAL_SITES) if course.circular else min(sites, TRIAL_SITES)
    with tqdm(
        desc="trial run", unit=" nt", unit_scale=True, delay=2, leave=False, disable=not progress
    ) as bar:
        while not arrived:
            arrived = trial.advance(goal)
            length, effort = int(trial.counters[walk.LENGTH]), int(trial.counters[walk.EFFORT])
            retreat = int(trial.counters[walk.RETREAT]) * course.circular
            if goal < TRIAL_RETREATS * retreat:
                goal, arrived = 2 * TRIAL_RETREATS * retreat, False
            bar.total = goal
            bar.update(max(0, length - bar.n))

            # Near the threshold the enzyme diffuses, and its retreats so far foretell how deep they will get.
            laps_so_far = float(trial.time_by_site().sum()) / copy_time
            deepest = max(retreat, retreat**2 / max(laps_so_far * sites, 1e-100))
            extra = deepest * (2 * TRIAL_RETREATS + 2 * MARGIN_RETREATS * min(copies, FEWEST_BATCHES))
            laps = (copies + extra / sites) / min(cores, copies)
            if (days := laps * effort / laps_so_far * JUMP_SECONDS / 86400) > 1:
                raise NotApplicable(
                    f"simulating {copies:,} copies would take about {days:.2g} days, and the limit is 1; "
                    "ask for fewer copies, a shorter template or more dNTP, or use solve"
                )
    batches = max(FEWEST_BATCHES, math.ceil(copies * sites * effort / goal / BATCH_EFFORT))
    margin = max(course.lead_in, MARGIN_RETREATS * retreat)
    return Plan(copies, min(copies, batches), margin, tuple(trial.counters.tolist()))
