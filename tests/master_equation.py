"""The master equation over every copy of a short linear template, written from the definitions alone."""

import itertools
from types import SimpleNamespace

import numpy as np
from scipy import sparse

from polylib import Attach, Change, Detach, Scheme, Site
from polylib.model.scheme import Pair


def as_scheme(enzyme):
    """A table's reactions, spelt out one by one, without polylib's arrays of rates."""

    def constant(name, before, pair, default=None):
        if name not in enzyme.constants:
            return default
        return enzyme.constants[name][int(not before.correct), *map(enzyme.letters.index, pair)]

    K = "K1" if "K1" in enzyme.constants else "Kd"

    def Q(before, n, pool):
        return 1 + sum(pool[m] / constant(K, before, (m, n)) for m in enzyme.letters if n)

    def own(name, default=None):
        return lambda s: constant(name, s.before, s.last, default)

    def binding(name):
        return lambda s: own(name)(s) * s.pool[s.last.copy] / own(K)(s) / Q(s.before, s.last.template, s.pool)

    def reverse(name):
        return lambda s: own(name)(s) / own("KP", np.inf)(s) * s.pool.PPi / Q(s.last, s.next, s.pool)

    steps = [Detach("E", "E", lambda s: own("kexo", 0)(s) / Q(s.last, s.next, s.pool))]
    if K == "Kd":
        steps += [Attach("E", "E", binding("kpol")), Detach("E", "E", reverse("kpol"))]
    else:
        steps += [Attach("E", "F", binding("k2")), Detach("F", "E", own("k-2"))]
        steps += [Change("F", "E", own("k3")), Change("E", "F", reverse("k3"))]
    return Scheme(enzyme.states, steps, enzyme.letters)


def solve_directly(enzyme, pool, letters):
    scheme = enzyme if isinstance(enzyme, Scheme) else as_scheme(enzyme)
    L, first = len(letters), scheme.states[0]

    def rate(step, copy):
        pairs = [Pair("", ""), *map(Pair, copy, letters)]
        return step.at(Site(pairs[-2], pairs[-1], letters[len(copy) : len(copy) + 1], pool))

    def jumps(copy, state):
        for step in (step for step in scheme.steps if step.source == state):
            if isinstance(step, Change):
                yield (copy, step.target), rate(step, copy) if copy else step.at_start
            elif isinstance(step, Detach) and copy:
                yield (copy[:-1], step.target), rate(step, copy)
            elif isinstance(step, Attach) and len(copy) < L:
                yield from (((copy + m, step.target), rate(step, copy + m)) for m in scheme.letters)

    finished = dict.fromkeys(map("".join, itertools.product(scheme.letters, repeat=L)), 0.0)
    index, queue, entries, exits = {("", first): 0}, [("", first)], [], []
    for source in queue:
        for target, w in jumps(*source):
            entries.append((index[source], index[source], w))
            if len(target[0]) == L and target[1] == first:
                exits.append((target[0], index[source], w))
            elif w:
                if target not in index:
                    index[target] = len(queue)
                    queue.append(target)
                entries.append((index[target], index[source], -w))
    rows, columns, values = zip(*entries, strict=True)
    time = sparse.linalg.spsolve(sparse.csc_array((values, (rows, columns))), np.eye(1, len(queue))[0])

    for copy, source, w in exits:
        finished[copy] += w * time[source]
    dwell = np.bincount([len(copy) for copy, _ in queue], time, minlength=L + 1)
    marginals = [[sum(p for c, p in finished.items() if c[l] == m) for m in scheme.letters] for l in range(L)]
    return SimpleNamespace(
        probabilities=np.array(marginals), dwell_time=dwell[1:], copy_time=dwell.sum(), copies=finished
    )
