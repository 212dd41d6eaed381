import itertools
from dataclasses import replace

import numpy as np
import pytest

import polylib
from polylib import Pool, Template, growth_exponent, solve, solve_bernoulli, thresholds
from polylib.exact import bernoulli
from tests.enzymes import MOLAR, assorted, random_scheme, sloppy

HALF = {"A": 0.5, "T": 0.5}


def by_enumeration(enzyme, pool, composition, depth):
    """Weigh every word of `depth` letters; what lies beyond it is forgotten away from the threshold."""
    time = error = 0
    for word in itertools.product(composition, repeat=depth):
        result = solve(enzyme, pool, Template("".join(word), circular=True))
        weight = np.prod([composition[letter] for letter in word])
        time, error = time + weight * result.dwell_time[0], error + weight * result.error[0]
    return 1 / time, error


@pytest.mark.parametrize("dATP", [1e-7, 1e-5, 1.0])
@pytest.mark.parametrize("dTTP", [1e-7, 1e-3])
def test_averages_match_an_enumeration_of_words(t7, dATP, dTTP):
    pool, composition = Pool(dATP=dATP, dTTP=dTTP), {"A": 0.3, "T": 0.7}
    mean = solve_bernoulli(t7, pool, composition)
    expected = by_enumeration(t7, pool, composition, 9)
    assert (mean.velocity, mean.error_probability) == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("kind", ["two-state", "four letters", "single-state", "exonuclease"])
@pytest.mark.parametrize("excess", [1.3, 4])
def test_averages_match_a_long_template(kind, excess):
    enzyme = assorted(3)[kind]
    composition = dict.fromkeys(enzyme.letters, 1 / len(enzyme.letters))
    # Dwell times have a variance, and so a standard error, only once ⟨z^-2⟩ is below 1.
    inverse_z = np.array([thresholds(enzyme, MOLAR, {letter: 1}).steady for letter in enzyme.letters])
    pool = MOLAR.scaled(excess * np.sqrt(np.mean(inverse_z**2)))
    mean = solve_bernoulli(enzyme, pool, composition)
    result = solve(enzyme, pool, Template.random(4 * 10**6, composition, rng=1, circular=True))
    for values, expected in ((result.dwell_time, 1 / mean.velocity), (result.error, mean.error_probability)):
        blocks = values.reshape(100, -1).mean(axis=1)
        assert abs(blocks.mean() - expected) < 4 * blocks.std() / 10 < 0.02 * expected


@pytest.mark.parametrize("excess", [1e-1, 1e-3, 1e-6])
def test_near_the_threshold_equal_letters_give_the_closed_form(t7, excess):
    forms = polylib.closed_forms(t7)
    c = forms.threshold * (1 + excess)
    mean = solve_bernoulli(forms.polymerase, Pool(dATP=c, dTTP=c), HALF)
    assert mean.velocity == pytest.approx(forms.at(c).velocity, rel=1e-5, abs=0)


@pytest.mark.parametrize("pool", [Pool(dATP=1e-9, dTTP=1e-9), Pool(dATP=1e-7, dTTP=1e-9)])
@pytest.mark.parametrize("excess", [1e-2, 1e-5])
def test_near_the_threshold_a_finer_grid_changes_nothing(t7, pool, excess, monkeypatch):
    pool = pool.scaled(thresholds(t7, pool, HALF).steady * (1 + excess))
    coarse = solve_bernoulli(t7, pool, HALF)
    monkeypatch.setattr(bernoulli, "SPACING", bernoulli.SPACING / 3)
    assert 0 < coarse.velocity == pytest.approx(solve_bernoulli(t7, pool, HALF).velocity, rel=1e-6, abs=0)


def test_with_no_wrong_pairs_the_velocity_is_that_of_a_random_walk_in_a_random_medium():
    """There the mean time obeys a linear recursion, so it has a closed form right down to the threshold."""
    kpol, KP, PPi = np.array([2.0, 5.0]), np.array([1.0, 4.0]), 1.0
    enzyme = polylib.Polymerase("walk", "AT", {"Kd": 1, "kpol": np.diag(kpol)[::-1], "KP": KP})
    c = np.mean(PPi / KP) * 1.0001
    velocity = (1 - np.mean(PPi / KP) / c) / np.mean(1 / (kpol * c)) / (1 + 2 * c)
    mean = solve_bernoulli(enzyme, Pool(dATP=c, dTTP=c, PPi=PPi), HALF)
    assert mean.velocity == pytest.approx(velocity, rel=1e-9, abs=0)


@pytest.mark.parametrize("where", [-1, 0.1, 0.9])
def test_below_the_threshold_the_velocity_is_zero_and_the_error_that_of_a_long_template(where):
    enzyme, pool = sloppy(3), replace(MOLAR, dTTP=0.1)
    edge = thresholds(enzyme, pool, HALF)
    pool = pool.scaled(edge.onset * (edge.steady / edge.onset) ** where)
    mean = solve_bernoulli(enzyme, pool, HALF)
    blocks = solve(enzyme, pool, Template.random(10**6, HALF, rng=2)).error.reshape(100, -1).mean(axis=1)
    assert mean.velocity == 0
    assert abs(blocks.mean() - mean.error_probability) < 4 * blocks.std() / 10


def test_a_loop_of_the_same_composition_starts_to_grow_at_the_onset(t7):
    pool, loop = Pool(dATP=1e-7, dTTP=1e-9), Template("AATT", circular=True)
    onset = thresholds(t7, pool, HALF).onset
    assert solve(t7, pool.scaled(onset * (1 - 1e-9)), loop).velocity == 0
    assert solve(t7, pool.scaled(onset * (1 + 1e-9)), loop).velocity > 0


def test_the_exponent_is_the_tail_of_the_dwell_times(t7):
    pool = Pool(dATP=1e-4, dTTP=1e-10)
    gamma = growth_exponent(t7, pool, HALF)
    times = solve(t7, pool, Template.random(4 * 10**6, HALF, rng=1)).dwell_time
    # Each A in a trap multiplies its time by 1/z, so the tail is a staircase: span whole steps of it.
    span = thresholds(t7, pool, {"A": 1}).steady ** 3
    slope = np.log(np.mean(times > 1e6) / np.mean(times > 1e6 * span)) / np.log(span)
    assert 0 < gamma < 1
    assert slope == pytest.approx(gamma, abs=0.02)


def test_the_exponent_runs_from_zero_to_one_between_the_thresholds(t7):
    pool = Pool(dATP=1e-7, dTTP=1e-9)
    edge = thresholds(t7, pool, HALF)
    factors = [edge.onset * 0.999, edge.onset * 1.001, edge.steady * 0.999, edge.steady * 1.001]
    below, low, high, above = (growth_exponent(t7, pool.scaled(factor), HALF) for factor in factors)
    assert below == 0 < low < 0.01 and 0.99 < high < above == 1


def test_zero_concentrations(t7):
    irreversible = Pool(dATP=1e-3, dTTP=1e-3, PPi=0)
    assert thresholds(t7, irreversible, HALF).steady == thresholds(t7, irreversible, HALF).onset == 0
    for pool in (irreversible, Pool(dATP=1e-3, PPi=0), Pool(dATP=1e-1)):
        mean = solve_bernoulli(t7, pool, HALF)
        assert (mean.velocity, mean.error_probability) == pytest.approx(
            by_enumeration(t7, pool, HALF, 9), 1e-7
        )
    assert thresholds(t7, Pool(), HALF).onset == np.inf
    for empty in (Pool(), Pool(PPi=0)):
        mean = solve_bernoulli(t7, empty, HALF)
        assert mean.velocity == 0 < mean.error_probability < 1e-5


@pytest.mark.parametrize("function", [solve_bernoulli, thresholds, growth_exponent])
def test_what_does_not_apply_says_so(function, t7):
    for enzyme in (sloppy(0, proofreading=True), random_scheme(0)):
        with pytest.raises(polylib.NotApplicable, match="pair before"):
            function(enzyme, MOLAR, HALF)
    with pytest.raises(polylib.InputError, match="'G'"):
        function(t7, MOLAR, {"A": 0.5, "G": 0.5})
