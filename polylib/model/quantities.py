"""Numbers as people type them: `1e-3`, `1e4` copies, `500 uM`."""

import math
import numbers
import re
import unicodedata
from decimal import Decimal

from polylib.errors import InputError

MOLAR = {"M": 0, "mM": -3, "uM": -6, "µM": -6, "μM": -6, "nM": -9, "pM": -12}
_QUANTITY = re.compile(r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,4})?)\s*(\S*)")


def _read(value: object, units: dict[str, int]) -> Decimal | None:
    """The exact value, so that `500 uM` and `5e-4` are one float; None if it is not a finite number."""
    if isinstance(value, bool):
        return None
    if isinstance(value, numbers.Integral):
        exact = Decimal(int(value))
    elif isinstance(value, numbers.Real):
        exact = Decimal(float(value))
    elif isinstance(value, str):
        # Only spaces and the minus sign are folded: a superscript must not become a digit.
        text = "".join(" " if unicodedata.category(c) == "Zs" else c for c in value).replace("−", "-")
        match = _QUANTITY.fullmatch(text.strip())
        if not match or (match[2] and match[2] not in units):
            return None
        exact = Decimal(match[1]).scaleb(units.get(match[2], 0))
    else:
        return None
    return exact if math.isfinite(exact) else None


def number(value: object, name: str) -> float:
    """A finite number, given as one or as text."""
    exact = _read(value, {})
    if exact is None:
        raise InputError(f"{name} is {value!r}; expected a number such as 0.5 or 1e-3")
    return float(exact)


def concentration(value: object, name: str) -> float:
    """A concentration in mol/L, from a molar number or from text with a unit."""
    exact = _read(value, MOLAR)
    if exact is None or exact < 0:
        raise InputError(
            f"{name} is {value!r}; expected a concentration of zero or more, "
            "as a molar number such as 1e-3 or with a unit (M, mM, uM, nM, pM) such as '500 uM'"
        )
    return abs(float(exact))


def count(value: object, name: str, minimum: int = 1, maximum: int = 10**15) -> int:
    """A whole number, which may be written as `1e4`."""
    exact = _read(value, {})
    if exact is None or exact != exact.to_integral_value() or not minimum <= exact <= maximum:
        raise InputError(f"{name} is {value!r}; expected a whole number from {minimum} to {maximum:,}")
    return int(exact)
