"""Averages over an infinite random template (Eqs. 41 and 44), with no sampling.

Each letter maps u = 1/y to a new value, so u has a stationary distribution, found here on a grid in
ln u. Near the threshold that distribution has a heavy tail, which no grid holds. But a step is
u -> u/z + h(u) with h bounded, so ⟨u⟩ = ⟨h⟩ / (1 - ⟨1/z⟩), and only bounded functions need averaging.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from polylib.exact.regimes import growth_exponent, random_template
from polylib.model.pool import Pool
from polylib.model.rates import Array
from polylib.model.result import Enzyme

SPACING = 0.04  # in ln u; the error of interpolation goes as its sixth power
MOST_NODES = 3000
STENCIL = np.arange(6)
STALLED = np.array([1e200])  # u in the limit x -> 0


@dataclass(frozen=True)
class Averages:
    """The mean `velocity` in nt/s, the `error_probability` for each nucleotide, and the enzyme's `notes`."""

    velocity: float
    error_probability: float
    notes: tuple[str, ...] = ()


def solve_bernoulli(polymerase: Enzyme, pool: Pool, composition: Mapping[str, float]) -> Averages:
    """The averages over an endless template whose letters are drawn independently from `composition`.

    The velocity is 0 below the threshold of steady growth.
    """
    gamma = growth_exponent(polymerase, pool, composition)
    terms, nu, z = random_template(polymerase, pool, composition)
    if starved := not z[nu > 0].all():
        terms, nu, z = random_template(polymerase, pool.with_traces(), composition)
    used = nu > 0
    a, b, reclosed = (array[used, :, None] for array in terms[:3])
    closed, Q, nu, z = terms.closed[used, None], terms.Q[:-1][used, None], nu[used], z[used, None]
    wrong = 1 - np.eye(len(used))[::-1][used, :, None]

    u, chance = _distribution(a, b, nu, gamma) if gamma else (STALLED, np.ones(1))
    share = _shares(a, b, u)
    error = float(nu @ (share * wrong).sum(axis=1) @ chance)
    if starved or gamma < 1 or (margin := 1 - nu @ (1 / z[:, 0])) <= 0:
        return Averages(0.0, error, polymerase.notes)

    with np.errstate(divide="ignore", invalid="ignore"):
        h = np.where(np.isinf(z), _step(a, b, u), np.where(a > 0, share / b, 0).sum(axis=1) / z)
    mean_u = nu @ h @ chance / margin
    # Eq. 40 summed over sites: each letter costs (Q + closed) u' + u Σ reclosed share, u' being the next u.
    reclosing, limit = (reclosed * share).sum(axis=1), (reclosed * _shares(a, b, STALLED)).sum(axis=1)
    slope, bounded = (Q + closed) / z + limit, (Q + closed) * h + (reclosing - limit) * u
    return Averages(float(1 / (nu @ (slope[:, 0] * mean_u + bounded @ chance))), error, polymerase.notes)


def _step(a: Array, b: Array, u: Array) -> Array:
    """Eq. 29: u one site earlier, indexed [template letter, value of u]."""
    return np.asarray(1 / (a / (1 + b * u)).sum(axis=1))


def _shares(a: Array, b: Array, u: Array) -> Array:
    """Eq. 43, indexed [template letter, nucleotide, value of u]."""
    weight = a / (1 / u + b)
    return np.asarray(weight / weight.sum(axis=1, keepdims=True))


def _distribution(a: Array, b: Array, nu: Array, gamma: float) -> tuple[Array, Array]:
    """Nodes u and weights that average any smooth, bounded function over the stationary distribution."""
    from scipy import sparse  # slow to import

    # The grid ends where no letter raises u, or else where the tail u^-γ no longer matters.
    low = -np.log(a.sum(axis=1).max())
    saturated = -np.log(min(a.sum(axis=1).min(), b[b > 0].min(initial=np.inf)))
    ends = np.arange(low + 0.25, max(low, saturated) + min(25 / gamma, 300), 0.25)
    enclosing = (_step(a, b, np.exp(ends)) <= np.exp(ends)).all(axis=0)
    high = ends[enclosing.argmax() if enclosing.any() else -1]
    count = int(np.clip((high - low) / SPACING, 16, MOST_NODES))
    u = np.exp(np.linspace(low, high, count))

    # Each node's image is shared among the six nodes around it, by Lagrange's interpolation.
    place = np.clip((np.log(_step(a, b, u)) - low) / (high - low), 0, 1) * (count - 1)
    first = np.clip(place.astype(int) - 2, 0, count - len(STENCIL))
    offset = (place - first)[..., None]
    weights = [
        nu[:, None] * ((offset - STENCIL[k != STENCIL]) / (k - STENCIL[k != STENCIL])).prod(-1)
        for k in STENCIL
    ]
    targets = np.add.outer(STENCIL, first).ravel()
    step = sparse.coo_array(
        (np.ravel(weights), (targets, np.resize(np.arange(count), len(targets)))), (count, count)
    )

    # One balance follows from the others, so the total of 1 takes its place.
    balance = sparse.vstack([np.ones((1, count)), (step - sparse.eye_array(count)).tocsr()[1:]])
    return u, sparse.linalg.spsolve(balance.tocsc(), np.eye(1, count)[0])
