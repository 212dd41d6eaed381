"""Estimate by simulation what `solve` computes."""

import os
import time
from contextlib import closing
from dataclasses import astuple
from functools import partial
from typing import Any

import numpy as np
from tqdm import tqdm

from polylib.exact.solution import solve
from polylib.model.pool import Pool
from polylib.model.quantities import count
from polylib.model.rates import Array
from polylib.model.result import Enzyme, Estimates, Result, require_inputs
from polylib.model.template import Seed, Template, seed_of
from polylib.parallel import cores, ordered_map
from polylib.stochastic.course import Course, lay_out
from polylib.stochastic.enzyme import SimulatedEnzyme
from polylib.stochastic.plan import Plan, make_plan
from polylib.stochastic.tally import Checkpoint, Tally

SAVE_SECONDS = 2.0


def simulate(
    polymerase: Enzyme,
    pool: Pool,
    template: Template,
    *,
    copies: int | float | str = 10_000,
    rng: Seed = None,
    workers: int | None = None,
    client: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> Result:
    """Make `copies` copies by Gillespie's algorithm, and give the fields of `solve` with standard errors.

    On a loop a copy is one lap of steady growth. One seed gives one result, bit for bit, on any number of
    `workers` (all cores by default) or on a Dask `client`. With a `checkpoint` folder, an interrupted call
    resumes where it stopped. Work that cannot end, or would take over a day, is refused.
    """
    require_inputs(polymerase, pool, template)
    copies, seed, width = count(copies, "copies"), seed_of(rng), cores(workers, client)
    codes, sites, size = template.codes(polymerase.letters), len(template), len(polymerase.letters)
    rates = polymerase.rates(pool, template.circular)
    course = lay_out(rates, codes, bool(template.circular))
    expected = solve(polymerase, pool, template).copy_time
    plan = make_plan(course, sites, copies, seed, copy_time=expected, cores=width, progress=progress)

    model = (rates.memory, rates.attach, rates.detach, rates.change, rates.start, codes, course.circular)
    saved = None if checkpoint is None else Checkpoint(checkpoint, *model, *astuple(plan), seed)
    tally = saved.load() if saved else Tally.empty()
    batches = range(tally.batches, plan.batches)
    totals = ordered_map(partial(run_batch, course, sites, plan, seed), batches, workers, client)
    bar = tqdm(
        total=copies, initial=tally.copies, unit=" copies", unit_scale=True, delay=2, disable=not progress
    )
    next_save = time.monotonic() + SAVE_SECONDS
    try:
        with bar, closing(totals):  # type: ignore[type-var]
            for batch, total in zip(batches, totals, strict=True):
                tally = tally.plus(plan.size(batch), total)
                bar.update(plan.size(batch))
                if saved and time.monotonic() > next_save:
                    saved.save(tally)
                    next_save = time.monotonic() + SAVE_SECONDS
    finally:
        if saved and tally.batches > batches.start:
            saved.save(tally)

    mean = tally.total / copies
    fields = _fields(mean, sites, size)
    # The smallest things that could have been missed: one error, or one more dwell at a site.
    event = _pack(
        np.ones((sites, size)), np.ones(sites), fields["dwell_time"], fields["copy_time"] / sites, 1 / sites
    )
    spread = _fields(tally.stderr(event), sites, size)
    velocity = sites / fields["copy_time"]
    stderr = Estimates(**spread, velocity=velocity * spread["copy_time"] / fields["copy_time"])
    fields |= {"letters": polymerase.letters, "notes": polymerase.notes}
    return Result(**fields, velocity=velocity, stderr=stderr, copies=copies, seed=seed)


def run_batch(course: Course, sites: int, plan: Plan, seed: int, batch: int) -> Array:
    """The totals over one batch of copies, packed in one array."""
    copies = plan.size(batch)
    enzyme = SimulatedEnzyme(course, seed, stream=batch + 1, copies=1 if course.circular else copies)
    if course.circular:
        # Time runs between two first arrivals a whole number of laps apart. The margins let the enzyme
        # forget its start before the first, and leave the units that it made for good after the second.
        counted = (plan.margin, plan.margin + copies * sites)
        enzyme.reach(counted[0], counted, timed=False)
        enzyme.reach(counted[1], counted, timed=True)
        enzyme.reach(counted[1] + plan.margin, counted, timed=False)
    else:
        enzyme.reach(sites, (0, sites), timed=True)

    times, size = enzyme.time_by_site(), len(course.memory)
    units = enzyme.walker.errors[1:].reshape(-1, sites, size).sum(axis=0)
    errors = units @ np.ones(size)
    units[np.arange(sites), size - 1 - course.letter[1 : sites + 1]] = copies - errors
    dwell_time = times[1:].reshape(-1, sites).sum(axis=0)
    return _pack(
        units, errors, dwell_time, dwell_time.sum() + (0 if course.circular else times[0]), errors.mean()
    )


def _pack(
    probabilities: Array, error: Array, dwell_time: Array, copy_time: float, error_probability: float
) -> Array:
    return np.concatenate([probabilities.ravel(), error, dwell_time, [copy_time, error_probability]])


def _fields(packed: Array, sites: int, size: int) -> dict[str, Any]:
    probabilities, error, dwell_time = np.split(packed[:-2], [sites * size, sites * (size + 1)])
    return {
        "probabilities": probabilities.reshape(sites, size),
        "error": error,
        "dwell_time": dwell_time,
        "copy_time": float(packed[-2]),
        "error_probability": float(packed[-1]),
    }
