import pytest

from polylib import Attach, Change, Detach, InputError, Scheme, Template, simulate, solve
from tests.enzymes import MOLAR

GROW = Attach("E", "E", 1.0)


@pytest.mark.parametrize("method", [solve, simulate])
@pytest.mark.parametrize(
    ("states", "steps", "message"),
    [
        ("E", [Attach("E", "E", -1)], r"Attach\('E', 'E'\) is -1"),
        (
            "E",
            [GROW, Detach("E", "E", lambda s: -2 * (not s.last.correct))],
            r"Detach\('E', 'E'\) is -2 for A:A",
        ),
        ("E", [GROW, Detach("E", "E", lambda s: None)], "is None"),
        ("E", [Attach("E", "E", lambda s: {"A": 1, "T": 1}[s.next])], "KeyError.*end of the template"),
        ("EX", [GROW, Change("E", "X", 1)], "state X has no way out"),
        (
            "EX",
            [GROW, Change("E", "X", 1), Change("X", "E", lambda s: s.last.correct)],
            "X has no way out.*A:A",
        ),
        ("EXY", [GROW, Change("E", "X", 1), Change("X", "Y", 1), Change("Y", "X", 1)], "X has no way out"),
        ("EX", [GROW, Change("E", "X", 1), Change("X", "E", 1), Detach("X", "X", 1)], "X .* copy is empty"),
        ("E", [Attach("E", "E", lambda s: s.before.correct)], "E has no way out"),
        ("E", [GROW, Change("E", "F", 1)], "unknown state"),
        ("E", [GROW, Change("E", "E", 1)], "changes nothing"),
        ("E", [Attach("E", "E", 0)], "nothing can attach opposite A"),
        ("EE", [GROW], "each name once"),
        ("E", [Detach("E", "E", 1)], "no Attach"),
        ("E", [("E", "E", 1)], "expected an Attach"),
    ],
)
def test_a_bad_scheme_is_refused_by_name(states, steps, message, method):
    with pytest.raises(InputError, match=message):
        method(Scheme(states, steps), MOLAR, Template("ATTA"))


def test_a_loop_asks_for_no_rates_at_ends():
    scheme = Scheme("E", [Attach("E", "E", lambda s: {"A": 1, "T": 3}[s.next] * bool(s.before.copy))])
    assert solve(scheme, MOLAR, Template("AT", circular=True)).dwell_time.tolist() == pytest.approx(
        [1 / 2, 1 / 6]
    )


def test_a_dead_end_that_the_template_never_meets_is_no_obstacle():
    scheme = Scheme("E", [Attach("E", "E", lambda s: s.last == ("T", "A"))])
    assert solve(scheme, MOLAR, Template("AAA")).copy_time == pytest.approx(3)
