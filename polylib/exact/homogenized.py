"""Homogenization (Section V): one set of constants for right pairs, and one for wrong pairs."""

from dataclasses import dataclass

import numpy as np

from polylib.errors import NotApplicable
from polylib.exact.bernoulli import Averages
from polylib.model.polymerase import Polymerase
from polylib.model.pool import Pool
from polylib.model.quantities import concentration
from polylib.model.rates import Array
from polylib.model.result import Enzyme, require


def homogenize(polymerase: Enzyme) -> Polymerase:
    """The polymerase whose constants are the geometric means over right and over wrong pairs (Eqs. 65-68)."""
    require(polymerase, Enzyme, "the polymerase", "the result of load_polymerase")
    if not isinstance(polymerase, Polymerase):
        raise NotApplicable(
            f"homogenization does not apply to {polymerase.name}: it needs a table of constants"
        )
    right = np.eye(len(polymerase.letters), dtype=bool)[::-1]

    def mean(values: Array) -> float:
        if values.min() == values.max() or not values.all():
            return float(values.min())
        return float(np.exp(np.log(values).mean()))

    constants = {
        name: np.array([np.where(right, mean(pairs[right]), mean(pairs[~right])) for pairs in values])
        for name, values in polymerase.constants.items()
    }
    return Polymerase(f"{polymerase.name}, homogenized", polymerase.letters, constants, note=polymerase.note)


@dataclass(frozen=True)
class ClosedForms:
    """Section V's formulas, for equal concentrations of all dNTPs. Units are M, nt/s and errors per nt.

    They are `threshold` (Eq. 77), `kcat` (80), `Km` (81) and `error_probability` (85). Each has a twin
    such as `kcat_simplified` (78, 82, 83, 86), which keeps only the largest terms for an enzyme like T7's.
    Four letters have three wrong pairs where the paper has one, so sums count the wrong one three times.
    """

    polymerase: Polymerase
    PPi: float
    threshold: float
    threshold_simplified: float
    kcat: float
    Km: float
    kcat_simplified: float
    Km_simplified: float
    error_probability: float
    error_probability_simplified: float

    def at(self, dNTP: float | str) -> Averages:
        """Eqs. 69-75, with pyrophosphorolysis: x is the positive root of a quadratic."""
        c = concentration(dNTP, "dNTP")
        (K, k2, k_2, k3, KP), pairs = _right_and_wrong(self.polymerase)
        Q = 1 + c * (pairs / K).sum()
        closing, reclosing = pairs * k2 * c / (K * Q), k3 * self.PPi / (KP * Q)
        alpha, beta = closing * k3 / (k3 + k_2), reclosing * k_2 / (k3 + k_2)
        if c <= self.threshold:
            weight = pairs * k2 * k3 / (K * (k3 + k_2)) / (beta if beta.all() else 1)
            return Averages(0.0, float(weight[1] / weight.sum()), self.polymerase.notes)
        p, q = (alpha - beta).sum(), alpha @ beta[::-1] - beta.prod()  # Eq. 71 is x² = p x + q
        root = np.sqrt(p * p + 4 * q)
        x = (p + root) / 2 if p > 0 else 2 * q / (root - p)
        R_F = (closing / (k3 + k_2) * (x + reclosing) / (x + beta)).sum()
        return Averages(float(x / (1 + R_F)), float(alpha[1] / (x + beta[1])), self.polymerase.notes)


def closed_forms(polymerase: Enzyme, PPi: float | str = Pool().PPi) -> ClosedForms:
    """Homogenize a two-state polymerase, and evaluate Eqs. 77-86."""
    simple, P = homogenize(polymerase), concentration(PPi, "PPi")
    if len(simple.states) != 2 or simple.remembers or simple.table[-1].any():
        raise NotApplicable(
            f"Section V's formulas do not apply to {polymerase.name}: "
            "they need two states and no proofreading"
        )
    (K, k2, k_2, k3, KP), pairs = _right_and_wrong(simple)
    specificity = pairs * k2 * k3 / (K * (k3 + k_2))
    Km = 1 / (pairs / K * (1 + k2 / (k3 + k_2))).sum()
    with np.errstate(divide="ignore"):
        z = np.divide(
            pairs * k2, K * k_2 * P / KP, out=np.zeros(2), where=k2 > 0
        )  # α/β for each molar of dNTP
        return ClosedForms(
            polymerase=simple,
            PPi=P,
            threshold=float(1 / z.sum()),
            threshold_simplified=float(1 / z[0]),
            kcat=float(Km * specificity.sum()),
            Km=float(Km),
            kcat_simplified=float(k3[0] * k2[0] / (k3[0] + k2[0])),
            Km_simplified=float(K[0] * k3[0] / (k3[0] + k2[0])),
            error_probability=float(specificity[1] / specificity.sum()),
            error_probability_simplified=float(pairs[1] * K[0] * k2[1] * k3[1] / (K[1] * k2[0] * k_2[1])),
        )


def _right_and_wrong(simple: Polymerase) -> tuple[Array, Array]:
    """K1, k2, k-2, k3 and KP for a right and a wrong pair, and how many of each a template letter has."""
    size = len(simple.letters)
    return simple.table[:5, 0, :, 0][:, [size - 1, 0]], np.array([1.0, size - 1])
