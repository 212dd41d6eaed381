"""The thresholds of growth on a random template, and the exponent between them (Appendix C).

All follow from z_n = Σ_m α/β with the factors Q taken out: they cancel between neighbouring sites.
z_n is the factor by which a letter n multiplies a small x, and it is proportional to the dNTPs.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from polylib.errors import NotApplicable
from polylib.exact.scalar import Coefficients, coefficients
from polylib.model.polymerase import Polymerase
from polylib.model.pool import Pool
from polylib.model.rates import Array
from polylib.model.result import Enzyme, require
from polylib.model.template import frequencies


@dataclass(frozen=True)
class Thresholds:
    """The factors by which to scale every dNTP to reach each threshold; 0 or infinite if there is none.

    Growth begins at `onset` (γ = 0, Eq. C4), and becomes linear in time at `steady` (γ = 1, Eq. C5).
    """

    onset: float
    steady: float


def random_template(
    polymerase: Enzyme, pool: Pool, composition: Mapping[str, float]
) -> tuple[Coefficients, Array, Array]:
    """The iteration's coefficients, and the shares ν and the factors z of all template letters."""
    require(polymerase, Enzyme, "the polymerase", "the result of load_polymerase")
    require(pool, Pool, "the pool", "a Pool")
    if not isinstance(polymerase, Polymerase) or polymerase.remembers:
        raise NotApplicable(
            f"the formulas for an infinite template do not apply to {polymerase.name}: they need a table "
            "of constants that ignore the pair before. Use solve on a long Template.random"
        )
    terms = coefficients(polymerase, pool)
    with np.errstate(divide="ignore"):
        z = np.divide(terms.a, terms.b, out=np.zeros_like(terms.a), where=terms.a > 0).sum(axis=1)
    return terms, frequencies(composition, polymerase.letters), z


def thresholds(polymerase: Enzyme, pool: Pool, composition: Mapping[str, float]) -> Thresholds:
    """Where growth begins, ⟨ln z⟩ = 0, and where it becomes steady, ⟨1/z⟩ = 1."""
    _, nu, z = random_template(polymerase, pool, composition)
    nu, z = nu[nu > 0], z[nu > 0]
    if not z.all():
        return Thresholds(np.inf, np.inf)
    return Thresholds(float(np.exp(-nu @ np.log(z))), float(nu @ (1 / z)))


def growth_exponent(polymerase: Enzyme, pool: Pool, composition: Mapping[str, float]) -> float:
    """γ in length ~ time^γ: 0 if the copy is stationary, 1 if it grows steadily, else the root of ⟨z^-γ⟩ = 1.

    The paper's Eq. C1 keeps the factors Q, and so differs once they differ between letters.
    """
    from scipy.optimize import brentq  # slow to import

    edge = thresholds(polymerase, pool, composition)
    if edge.onset >= 1:
        return 0.0
    if edge.steady <= 1:
        return 1.0
    _, nu, z = random_template(polymerase, pool, composition)
    nu, log_z = nu[nu > 0], np.log(z[nu > 0])

    def excess(gamma: float) -> float:
        return float(nu @ np.expm1(-gamma * log_z)) / gamma  # divided, to remove the root at 0

    low, high = 1e-100, 1.0
    if excess(low) >= 0 or excess(high) <= 0:  # within rounding of a threshold
        return float(excess(high) <= 0)
    return float(brentq(excess, low, high, xtol=1e-15))
