"""Everything that a simulated enzyme looks up: the jumps out of each situation, and where each site leads."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from polylib.model.rates import Array, Codes, Rates

WIDTH = 32  # jumps of the usual route that are tested at once
NEVER_SURE = 2**16 - 1
SHORTEST_LOOP = 4096  # shorter loops are repeated, so that the seam seldom interrupts a run


class Course(NamedTuple):
    """A row stands for a situation: [memory, last unit, template letters at l, l + 1 and l + 2, state].

    Arrays over sites begin with the empty copy, at index 0.
    """

    # For each row and jump, likeliest jump first:
    rarer: NDArray[np.uint64]  # the chance of any later jump, times 2**64
    effect: NDArray[np.int8]  # the change of length, the unit attached, and the new state
    hold: Array  # for each row: the mean waiting time
    memory: NDArray[np.intp]
    # For each site:
    letter: NDArray[np.uint8]
    window: NDArray[np.uint8]  # its letter and the next two
    usual_row: NDArray[np.int32]  # its row, in the first state, when the last two pairs are right
    # The usual route: the states that an enzyme passes at each site while nothing rare happens.
    route: NDArray[np.intp]
    place: NDArray[np.intp]  # each state's index in the route, or -1
    limit: NDArray[np.uint16]  # for each site and place: a first digit above this keeps to the route
    circular: bool
    lead_in: int  # sites after which the start is taken to be forgotten


def lay_out(rates: Rates, codes: Codes, circular: bool) -> Course:
    """The course of an enzyme with these rates along this template."""
    size, states = len(rates.letters), len(rates.states)
    if circular:
        codes = np.tile(codes, -(-SHORTEST_LOOP // len(codes)))
    none = np.full(2, size, np.uint8)
    letter = np.concatenate([none[:1], codes, codes[:2] if circular else none])
    window = (letter[:-2] * np.uint8(size + 1) + letter[1:-1]) * np.uint8(size + 1) + letter[2:]

    right = rates.memory[::-1].diagonal()  # what a right pair opposite each letter leaves in memory
    at_seam = right[codes[-1]] if circular else 0
    before = np.concatenate([[at_seam] * 2, right[codes[:-1]]]).astype(np.int32)
    unit = (size - 1 - letter[:-2].astype(np.int32)) % size
    usual_row = ((before * size + unit) * (size + 1) ** 3 + window) * states

    rarer, effect, hold = _jumps(rates)
    route = _usual_route(effect[:, 0], int(usual_row[len(usual_row) // 2]), states)
    place = np.full(states, -1)
    place[route] = np.arange(len(route))

    limit = np.full(len(usual_row) * len(route) + WIDTH, NEVER_SURE, np.uint16)
    for index, state in enumerate(route):
        rows = usual_row[1:-1] + state  # both ends are left to single jumps
        move, attached, target = effect[rows, 0].T
        keeps = (target == route[(index + 1) % len(route)]) & (move == (state == route[-1]))
        keeps &= (move == 0) | (attached == unit[2:])
        limit[len(route) + index :: len(route)][: len(rows)] = np.where(
            keeps, rarer[rows, 0] >> 48, NEVER_SURE
        )
    # The paper's enzyme carries nothing from one site to the next: it has no memory, and one state attaches.
    lead_in = 32 if np.count_nonzero(rates.attach.any(axis=(1, 2, 3, 4))) == 1 else 1024
    sites = (letter, window, usual_row)
    return Course(rarer, effect, hold, rates.memory, *sites, route, place, limit, circular, lead_in)


def _jumps(rates: Rates) -> tuple[NDArray[np.uint64], NDArray[np.int8], Array]:
    size, states = len(rates.letters), len(rates.states)
    # [memory, unit, n_l, n_l+1, n_l+2, state, kind, new state]; a letter `size` is no letter. The kinds are
    # an attachment of each unit, a change of state, and a detachment.
    rate = np.zeros((len(rates.attach), size, *[size + 1] * 3, states, size + 2, states))
    attach = rates.attach.transpose(0, 2, 3, 5, 1, 4)
    rate[:, :, :size, :size, :, :, :size] = attach[rates.memory]
    rate[:, :, size, :size, :, :, :size] = attach[:, None]
    rate[:, :, :size, :, :, :, size] = rates.change.swapaxes(-1, -2)[:, :, :, :, None]
    rate[:, :, size, :, :, :, size] = rates.start.T
    rate[:, :, :size, :, :, :, size + 1] = rates.detach.swapaxes(-1, -2)[:, :, :, :, None]
    with np.errstate(divide="ignore"):
        hold = 1 / rate.sum(axis=(-2, -1))

    # A loop's scheme need give no rates for the empty copy that enters it: lead out of those states.
    for state in range(states):
        rate[:, :, size, :, :, state, size, (state + 1) % states] += np.isinf(hold[:, :, size, :, :, state])
    rate = rate.reshape(hold.size, -1)
    rate[~rate.any(axis=1), -states] = 1

    order = np.argsort(-rate, axis=1, kind="stable")[:, : np.count_nonzero(rate, axis=1).max() + 1]
    # Summed from the rare end, and rounded up, so that no jump is too rare to happen.
    later = np.take_along_axis(rate, order, axis=1)[:, ::-1].cumsum(axis=1)[:, ::-1]
    rarer = np.ceil(np.c_[later[:, 1:] / later[:, :1], np.zeros(len(later))] * 2.0**64).astype(np.uint64)
    kind, target = np.divmod(order, states)
    effect = np.stack([np.where(kind < size, 1, size - kind), kind % size, target], axis=-1)
    return rarer, effect.astype(np.int8), hold.ravel()


def _usual_route(likeliest: NDArray[np.int8], row: int, states: int) -> NDArray[np.intp]:
    """The likeliest jumps at one site, from one attachment to the next. A poor guess only costs speed."""
    for state in np.flatnonzero(likeliest[row : row + states, 0] == 1):
        route = [int(likeliest[row + state, 2])]
        while likeliest[row + route[-1], 0] == 0 and likeliest[row + route[-1], 2] not in route:
            route.append(int(likeliest[row + route[-1], 2]))
        if route[-1] == state:
            return np.array(route)
    return np.arange(states)[::-1].copy()
