"""The solution around the polymerase."""

from dataclasses import dataclass, replace

from polylib.errors import InputError
from polylib.model.quantities import concentration

NUCLEOTIDES = ("dATP", "dCTP", "dGTP", "dTTP")
# Far outside chemistry on both sides, and far inside the range of floating-point numbers.
LOWEST, HIGHEST = 1e-60, 1e6


@dataclass(frozen=True, init=False)
class Pool:
    """Concentrations in mol/L, each given as a molar number or as text with a unit (`"500 uM"`).

    A nucleotide that is left out is absent. `pool["A"]` is the concentration of dATP.
    """

    dATP: float
    dCTP: float
    dGTP: float
    dTTP: float
    PPi: float

    def __init__(
        self,
        *,
        dATP: float | str = 0.0,
        dCTP: float | str = 0.0,
        dGTP: float | str = 0.0,
        dTTP: float | str = 0.0,
        PPi: float | str = 1e-4,
    ) -> None:
        for name, value in zip((*NUCLEOTIDES, "PPi"), (dATP, dCTP, dGTP, dTTP, PPi), strict=True):
            molar = concentration(value, name)
            if molar and not LOWEST <= molar <= HIGHEST:
                raise InputError(f"{name} is {value!r}; expected 0, or from {LOWEST:g} to {HIGHEST:g} M")
            object.__setattr__(self, name, molar)

    def __getitem__(self, letter: str) -> float:
        return {"A": self.dATP, "C": self.dCTP, "G": self.dGTP, "T": self.dTTP}[letter]

    def scaled(self, factor: float) -> "Pool":
        """Every dNTP times `factor`, with the same pyrophosphate."""
        return replace(self, **{name: getattr(self, name) * factor for name in NUCLEOTIDES})

    def with_traces(self) -> "Pool":
        """A vanishing amount of each absent dNTP: the limit that defines a copy which cannot be made."""
        return replace(self, **{name: getattr(self, name) or LOWEST for name in NUCLEOTIDES})


# Means for dividing cells, mostly mammalian: Traut, Mol. Cell. Biochem. 140, 1 (1994).
TRAUT = Pool(dATP="24 uM", dCTP="29 uM", dGTP="5.2 uM", dTTP="37 uM")
