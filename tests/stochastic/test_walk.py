import numpy as np
import pytest
from scipy import stats

from polylib import InputError, Pool, Template, copy_probability, solve, trajectory
from polylib.stochastic import path, walk
from polylib.stochastic.course import NEVER_SURE, lay_out
from polylib.stochastic.enzyme import SimulatedEnzyme
from polylib.stochastic.plan import Plan
from polylib.stochastic.sampling import run_batch
from tests.enzymes import MOLAR, sloppy

MILLIMOLAR = Pool(dATP=1e-3, dTTP=1e-3)


def course_of(enzyme, pool, template):
    return lay_out(enzyme.rates(pool), template.codes(enzyme.letters), template.circular)


def test_each_stream_is_numpys_sfc64():
    streams = np.random.default_rng(0).integers(2**64, size=(4, walk.STREAMS), dtype=np.uint64)
    reference = np.random.SFC64(0)
    reference.state = reference.state | {"state": {"state": streams[:, 5].copy()}}
    numbers = np.empty(walk.DIGITS // 4, np.uint64)
    walk.draw(streams.ravel(), numbers)
    assert np.array_equal(numbers[5 :: walk.STREAMS], reference.random_raw(len(numbers) // walk.STREAMS))


@pytest.mark.parametrize("circular", [False, True])
@pytest.mark.parametrize("states", [1, 2])
def test_testing_many_jumps_at_once_changes_no_path(states, circular):
    enzyme = sloppy(1, "ACGT", states, proofreading=True)
    keen = {name: enzyme.constants[name] * np.where(np.eye(4)[::-1], 300, 3) for name in enzyme.constants}
    enzyme = enzyme.with_constants({name: keen[name] for name in ("k2", "k3", "kpol", "KP") if name in keen})
    course = course_of(
        enzyme, MOLAR, Template.random(300, dict.fromkeys("ACGT", 0.25), rng=1, circular=circular)
    )
    plain = course._replace(limit=np.full_like(course.limit, NEVER_SURE))
    assert np.mean(course.limit < walk.WORTH_TRYING) > 0.8
    fast, slow = (run_batch(which, 300, Plan(2000, 1, 50), 7, 0) for which in (course, plain))
    assert np.array_equal(fast[:1500], slow[:1500])  # the counts of every letter
    np.testing.assert_allclose(fast, slow, rtol=1e-11)


def test_a_jump_far_rarer_than_one_digit_happens_exactly_when_its_number_says(t7):
    course = course_of(t7, Pool(dATP=1e-13, dTTP=1e-3, PPi=0), Template("A"))
    threshold = int(course.rarer[course.usual_row[0], 0])
    assert threshold / 2**64 == pytest.approx(
        170 * 1e-13 / 2.07e-2 / (6500 * 1e-3 / 3.92e-4), rel=1e-5, abs=0
    )
    for number, wrong in ((threshold - 1, 1), (threshold, 0)):
        enzyme = SimulatedEnzyme(course, 0, 0)
        enzyme.walker.digits[:4] = [(number >> shift) & 0xFFFF for shift in (48, 32, 16, 0)]
        enzyme.counters[walk.CURSOR] = 0
        enzyme.advance(1, record=np.empty((1, 2), np.int64))
        assert enzyme.counters[walk.MISMATCHES] == wrong


def test_finished_trajectories_have_the_exact_copies_and_times():
    enzyme, template = sloppy(2, proofreading=True), Template("ATA")
    paths = [trajectory(enzyme, MOLAR, template, duration=1e6, rng=seed) for seed in range(800)]
    copies, counts = np.unique([one.copy for one in paths], return_counts=True)
    chances = np.array([copy_probability(enzyme, MOLAR, template, str(copy)) for copy in copies])
    assert stats.chisquare(counts, chances / chances.sum() * len(paths)).pvalue > 1e-3
    assert (
        stats.ttest_1samp([one.time[-1] for one in paths], solve(enzyme, MOLAR, template).copy_time).pvalue
        > 1e-3
    )
    assert all(one.unit[0] == "" and one.unit[-1] == one.copy[-1] for one in paths)
    assert {(one.length[-1], one.state[-1]) for one in paths} == {(3, "E")}


def test_waiting_times_are_exponential(t7):
    one = trajectory(t7, Pool(dTTP=1e-3), Template("A", circular=True), duration=20, rng=1)
    closed = np.diff(one.time)[one.state[:-1] == "F"]
    assert stats.kstest(closed * (311 + 1.7), "expon").pvalue > 1e-3
    assert stats.kstest(closed * 1.2 * (311 + 1.7), "expon").pvalue < 1e-3
    assert one.copy == "T" * one.length[-1]
    assert one.time[0] == 0 and 19.9 < one.time[-1] <= 20


def test_a_cut_short_trajectory_holds_the_copy_of_that_moment():
    enzyme, template = sloppy(2), Template("ATTA" * 200)
    whole = trajectory(enzyme, MOLAR, template, duration=1e9, rng=1)
    part = trajectory(enzyme, MOLAR, template, duration=whole.time[-1] / 2, rng=1)
    settled = whole.length[len(part.time) - 1 :].min()
    assert np.array_equal(part.length, whole.length[: len(part.time)])
    assert len(part.copy) == part.length[-1] >= settled > 100
    assert part.copy[:settled] == whole.copy[:settled] != template.product[:settled]


def test_an_enzyme_with_nothing_to_do_stays_put(t7):
    one = trajectory(t7, Pool(), Template("AT"), duration=5, rng=1)
    assert (one.time.tolist(), one.copy) == ([0], "")


def test_a_bad_duration_is_refused(t7, monkeypatch):
    monkeypatch.setattr(path, "MOST_JUMPS", 10_000)
    for duration in (-1, np.inf, 1e9):
        with pytest.raises(InputError, match="duration is"):
            trajectory(t7, MILLIMOLAR, Template("AT", circular=True), duration=duration, rng=1)
