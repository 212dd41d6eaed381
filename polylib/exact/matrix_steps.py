"""The two passes of the matrix iteration, compiled. `matrix` states the recursion that they follow.

A `shape` is two tuples, as long as there are states and as there are leading states that can attach.
Only those have a column in Y. Passing the two sizes as tuples lets the compiler unroll loops over them.
"""

import math

import numpy as np
from numba import carray
from numpy.typing import NDArray

from polylib.compiled import inlined, kernel, scratch
from polylib.exact.loop import ABSORBING, FLOOR
from polylib.model.rates import Array, Codes

ATTACH, DETACH, CHANGE = range(3)
FOR_EVER = 1e250  # seconds in a state with no way out
Shape = tuple[tuple[int, ...], tuple[int, ...]]
Kept = tuple[Array, Array, NDArray[np.intp]]  # Y, V and the debt, at each site of a piece


@inlined
def occupy(shape: Shape, hop: Array, leak: Array, Y: Array) -> None:
    """Turn the arrivals Y[i, :] in each state into the time spent there: the inverse in Eq. 20.

    The enzyme hops from j to i at hop[i, j], and leaves at leak[j]. Gaussian elimination takes the
    states out one at a time, and passes what entered each on to where it would have gone.
    """
    states, sources = len(shape[0]), len(shape[1])
    for k in range(states):
        out = leak[k]
        for i in range(k + 1, states):
            out += hop[i, k]
        hop[k, k] = stay = 1 / max(out, 1 / FOR_EVER)
        for i in range(k + 1, states):
            leak[i] += leak[k] * stay * hop[k, i]
            for j in range(k + 1, states):
                hop[i, j] += hop[i, k] * stay * hop[k, j]
            for j in range(sources):
                Y[i, j] += hop[i, k] * stay * Y[k, j]
    for k in range(states - 1, -1, -1):
        for j in range(sources):
            for i in range(k + 1, states):
                Y[k, j] += hop[k, i] * Y[i, j]
            Y[k, j] *= hop[k, k]


@kernel
def backward(
    shape: Shape, memory: Codes, W: Array, kept: Kept, codes: Codes, following: int, V: Array, debt: int
) -> int:
    """Eqs. 19-20 over `codes`, changing V in place. Returns its debt, and leaves each site's in `kept`."""
    states, sources, memories, size = len(shape[0]), len(shape[1]), len(V), len(memory)
    # Restating the shapes tells the compiler the strides.
    W = W.reshape(-1, 3, states, states)
    all_Y, all_V = kept[0].reshape(-1, states, sources), kept[1].reshape(-1, states, states)
    hop, leak = carray(scratch(shape[0]), (states, states)), carray(scratch(shape[0]), states)
    Y, earlier = carray(scratch(shape[0]), (states, sources)), carray(scratch(shape[0]), (states, states))
    for site in range(len(codes) - 1, -1, -1):
        n, kept[2][site] = codes[site], debt
        for c in range(memories):
            for i in range(states):
                for j in range(states):
                    all_V[np.uintp(site * memories + c), i, j] = V[c, i, j]
        for c in range(memories):
            for i in range(states):
                for j in range(states):
                    earlier[i, j] = 0.0
            for m in range(size):
                pair = np.uintp(((n * (size + 1) + following) * memories + c) * size + m)
                ahead = np.uintp(site * memories + memory[m, n])
                for j in range(states):
                    leak[j] = all_V[ahead, j, j]
                    for i in range(states):
                        leak[j] += W[pair, DETACH, i, j]
                        hop[i, j] = W[pair, CHANGE, i, j] + all_V[ahead, i, j]
                        if j < sources:
                            Y[i, j] = W[pair, ATTACH, i, j]
                occupy(shape, hop, leak, Y)
                # Having attached from j and spent Y[k, j] in k, the enzyme escapes or comes back in i.
                for k in range(states):
                    for j in range(sources):
                        all_Y[np.uintp((site * memories + c) * size + m), k, j] = Y[k, j]
                        for i in range(states):
                            earlier[i, j] += Y[k, j] * (
                                all_V[ahead, k, k] if i == j else W[pair, DETACH, i, k]
                            )
            for i in range(states):
                for j in range(states):
                    V[c, i, j] = earlier[i, j]

        largest = 0.0
        for c in range(memories):
            for j in range(sources):
                largest = max(largest, V[c, j, j])
        # From a debt, only a pair that cannot detach lifts V so far, and it forgets what came after.
        debt = 0 if largest > 2.0 ** (FLOOR / 2) else _rescale(V, largest, debt)
        following = n
    return debt


@kernel
def _rescale(V: Array, largest: float, debt: int) -> int:
    shift = max(-debt, FLOOR - math.frexp(largest)[1]) if largest else 0
    for c in range(V.shape[0]):
        for j in range(V.shape[1]):
            V[c, j, j] = math.ldexp(V[c, j, j], shift)
    return debt + shift


@kernel
def forward(
    shape: Shape, memory: Codes, kept: Kept, codes: Codes, copy: Codes, psi: Array, out: tuple[Array, ...]
) -> int:
    """Eqs. 21-27 over `codes`, changing Ψ in place; with a `copy`, only along its letters.

    Returns the index of a site where the enzyme is trapped, or -1.
    """
    states, sources, memories, size = len(shape[0]), len(shape[1]), len(psi), len(memory)
    all_Y, all_V = kept[0].reshape(-1, states, sources), kept[1].reshape(-1, states, states)
    probabilities, error, dwell_time = out
    time, onward = carray(scratch(shape[0]), states), np.zeros((memories, sources))
    for site in range(len(codes)):
        n, C, wrong, dwell = codes[site], 0.0, 0.0, 0.0
        for m in range(size):
            ahead, flux = np.uintp(site * memories + memory[m, n]), 0.0
            for i in range(states):
                time[i] = 0.0
            for c in range(memories):
                for i in range(states):
                    for j in range(sources):
                        time[i] += all_Y[np.uintp((site * memories + c) * size + m), i, j] * psi[c, j]
            for i in range(states):
                flux += all_V[ahead, i, i] * time[i]  # leaving this site for good, with m there: Eq. 25
                dwell += time[i] if all_V[ahead, i, i] < ABSORBING else 0.0
                if i < sources and (not len(copy) or m == copy[site]):
                    onward[memory[m, n], i] += time[i]
            probabilities[site, m] = flux
            wrong += flux if m + n != size - 1 else 0.0
            C += flux

        inverse = 1 / C  # C is invariant (Eq. 22); dividing by it undoes the rescaling of V
        dwell, debt = dwell * inverse, kept[2][site]
        if not dwell < FOR_EVER * 1e-40:
            return site
        error[site], dwell_time[site] = wrong * inverse, math.ldexp(dwell, min(debt, 4000)) if debt else dwell
        for m in range(size):
            probabilities[site, m] *= inverse
        for c in range(memories):
            for j in range(sources):
                psi[c, j], onward[c, j] = onward[c, j] * inverse, 0.0
        if len(copy) and not probabilities[site, copy[site]]:
            probabilities[site:] = 0.0
            break
    return -1
