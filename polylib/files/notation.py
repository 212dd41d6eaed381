"""Numbers and units as people type them, or paste them from a paper."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal

from polylib.errors import InputError
from polylib.model.quantities import MOLAR

_SIGNS = str.maketrans(dict.fromkeys("−‐‑‒–—", "-") | dict.fromkeys("×·⋅∙*", "x") | {"’": "'"})
_DIGITS = r"[-+]?(?:\d{1,3}(?:[ ']\d{3})+(?:[.,]\d+)?|[.,]?\d[\d.,]*)"
_POWER = r"(?: ?e ?| ?x ?10(?: ?\^ ?| ?(?=[-+])))[-+]?\d{1,3}"
_MEASUREMENT = re.compile(
    rf"(?P<bracket>\( ?)?(?P<value>{_DIGITS})(?P<value_power>{_POWER})?"
    rf"(?: ?± ?(?P<spread>{_DIGITS})(?P<spread_power>{_POWER})?)?"
    rf"(?(bracket) ?\)(?P<shared_power>{_POWER})?) ?(?P<unit>[^\d.,].*|1/.+)?"
)
_THOUSANDS_OR_DECIMAL = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_SECONDS = {
    "s": Decimal(1),
    "sec": Decimal(1),
    "second": Decimal(1),
    "ms": Decimal("1e-3"),
    "min": Decimal(60),
}


def plain(text: str) -> str:
    """Lower-case text with one spelling for each sign: `1.6 × 10⁷` becomes `1.6 x 10^7`."""
    text = re.sub("[⁺⁻⁰¹²³⁴-⁹]+", r"^\g<0>", text)
    text = unicodedata.normalize("NFKC", text).casefold().translate(_SIGNS).replace("μ", "u")
    return re.sub(r"\+ ?/? ?-", "±", text)


def unit_size(unit: str, *, molar: bool) -> Decimal | None:
    """The size of a unit of concentration in M, or of rate in 1/s; None if it is no such unit."""
    unit = re.sub(r"[\s_^(){}\[\]]", "", plain(unit)).replace("mol/l", "m")
    if molar:
        return next((Decimal(10) ** power for name, power in MOLAR.items() if plain(name) == unit), None)
    match = re.fullmatch(r"(?:1?/|per)([a-z]+)|([a-z]+)-1", unit)
    seconds = _SECONDS.get(match[1] or match[2]) if match else None
    return 1 / seconds if seconds else None


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that a table's numbers prove it to use. `6,500` proves nothing."""
    marks = set()
    for cell in cells:
        for digits, power in re.findall(r"(\d*[.,][\d.,]*\d)( ?[ex])?", plain(cell)):
            mark = re.findall("[.,]", digits)[-1]
            if digits.count(mark) == 1 and (power or not _THOUSANDS_OR_DECIMAL.fullmatch(digits)):
                marks.add(mark)
    return marks


def measurement(cell: str, marks: set[str]) -> tuple[Decimal, Decimal, str]:
    """A cell's value, its uncertainty (0 if it has none) and the text after them, which may be a unit."""
    text = re.sub(r"(^|± ?)10\^", r"\g<1>1x10^", plain(cell))
    if re.match("[<>≤≥⩽⩾]", text):
        raise InputError("is a bound. Give the one value to compute with")
    if re.search(r"x ?10\d", text):
        raise InputError("seems to have lost a superscript. Write the power as in 1.6e7 or 1.6 × 10^7")
    match = _MEASUREMENT.fullmatch(text)
    if not match or (match["bracket"] and not match["spread"]):  # accountants write -5 as (5)
        raise InputError("is not a number. Expected one such as 170, 1.6e7, 1.6 × 10^7 or 4.7 ± 0.8")
    value, spread = _decimal(match["value"], marks), _decimal(match["spread"] or "0", marks)
    power = match["spread_power"]
    if power and not match["value_power"] and ("x" in power or (spread < value and 1 <= value < 10)):
        raise InputError("leaves open whether the power applies to both numbers. Write (1.6 ± 0.2) × 10^7")
    shared = _exponent(match["shared_power"])
    value = value.scaleb(_exponent(match["value_power"]) + shared)
    return value, spread.scaleb(_exponent(power) + shared), match["unit"] or ""


def _exponent(power: str | None) -> int:
    return int(re.sub(r"x ?10|[e^ ]", "", power)) if power else 0


def _decimal(digits: str, marks: set[str]) -> Decimal:
    digits = re.sub("[ ']", "", digits)
    if _THOUSANDS_OR_DECIMAL.fullmatch(digits):
        if len(marks) != 1:
            whole, fraction = re.split("[.,]", digits)
            raise InputError(f"is ambiguous. Write {whole}{fraction} or {whole}.{fraction}0")
        return Decimal(re.sub("[.,]", "." if digits[-4] in marks else "", digits))
    if re.fullmatch(r"[-+]?\d*[.,]?\d*", digits):
        return Decimal(digits.replace(",", "."))
    grouped = re.fullmatch(r"([-+]?\d{1,3}([.,])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?", digits)
    if not grouped:
        raise InputError("is not a number: its points and commas fit no convention")
    return Decimal(f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}")
