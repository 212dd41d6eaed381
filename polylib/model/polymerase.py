"""A polymerase, as a table of constants, and the rates of Eqs. 6-12."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from polylib.errors import InputError
from polylib.model.pool import Pool
from polylib.model.rates import Array, Rates
from polylib.model.template import ALPHABETS

TWO_STATE = ("K1", "k2", "k-2", "k3")
SINGLE_STATE = ("Kd", "kpol")
OPTIONAL = {"KP": np.inf, "kexo": 0.0}  # the values that switch their reactions off
SMALLEST, LARGEST = 1e-30, 1e30


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Polymerase:
    """Constants in M and 1/s, each an array indexed `[after, nucleotide, template letter]`.

    `after` is 0 when the pair before is right or absent, and 1 when it is a mismatch. Anything that
    broadcasts to that shape will do. A two-state enzyme has `K1`, `k2`, `k-2` and `k3` (Eq. B1), and a
    single-state one `Kd` and `kpol`. `KP` adds pyrophosphorolysis, and `kexo` an exonuclease.
    """

    name: str
    letters: str
    constants: Mapping[str, Array]
    uncertainties: Mapping[str, Array] = field(default_factory=dict)
    note: str = ""

    def __init__(
        self,
        name: str,
        letters: str,
        constants: Mapping[str, ArrayLike],
        uncertainties: Mapping[str, ArrayLike] | None = None,
        note: str = "",
    ) -> None:
        if letters not in ALPHABETS:
            raise InputError(f"the letters are {letters!r}; expected 'AT' or 'ACGT'")
        if set(constants) - set(OPTIONAL) not in (set(TWO_STATE), set(SINGLE_STATE)):
            raise InputError(
                f"the constants are {', '.join(constants)}; "
                "expected K1, k2, k-2 and k3, or Kd and kpol, and optionally KP and kexo"
            )
        if unknown := set(uncertainties or {}) - set(constants):
            raise InputError(
                f"there is an uncertainty for {', '.join(sorted(unknown))}, but no such constant"
            )
        values = {key: _per_pair(value, key, letters, key[0] == "k") for key, value in constants.items()}
        spreads = {
            key: _per_pair(value, f"the uncertainty of {key}", letters, True)
            for key, value in (uncertainties or {}).items()
        }
        vars(self).update(name=name, letters=letters, note=note)
        vars(self).update(constants=MappingProxyType(values), uncertainties=MappingProxyType(spreads))
        self._refuse_inert()

    def _refuse_inert(self) -> None:
        _, k2, k_2, k3, _, _ = self.table
        for _, m, n in np.argwhere(k3 + k_2 == 0) if len(self.states) == 2 else ():
            raise InputError(f"state F has no way out for {_pair(self.letters, m, n)}: k3 and k-2 are both 0")
        for (n,) in np.argwhere(~(k2 * k3)[0].any(axis=0)):
            raise InputError(f"no nucleotide can be joined opposite {self.letters[n]}: each has a rate of 0")

    @cached_property
    def states(self) -> tuple[str, ...]:
        """`("E", "F")`, open and closed, or `("E",)`."""
        return ("E", "F") if "k2" in self.constants else ("E",)

    @cached_property
    def table(self) -> Array:
        """K1, k2, k-2, k3, KP and kexo, stacked. For a single state it begins Kd, kpol, 0, kpol."""
        given: dict[str, ArrayLike] = {**OPTIONAL, "k-2": 0.0, **self.constants}
        names = TWO_STATE if len(self.states) == 2 else ("Kd", "kpol", "k-2", "kpol")
        table = np.stack(np.broadcast_arrays(*(given[name] for name in (*names, *OPTIONAL))))
        table.flags.writeable = False
        return table

    @cached_property
    def remembers(self) -> bool:
        """Whether any constant depends on the pair before."""
        return bool((self.table[:, 0] != self.table[:, 1]).any())

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What every output made with this enzyme has to say about it."""
        irreversible = "" if "KP" in self.constants else "No KP is given, so there is no pyrophosphorolysis."
        return tuple(note for note in (self.note, irreversible) if note)

    def with_constants(self, changed: Mapping[str, ArrayLike]) -> "Polymerase":
        """The same enzyme with some constants replaced or added."""
        return replace(self, constants={**self.constants, **changed})  # type: ignore[dict-item]

    def rates(self, pool: Pool, circular: bool = False) -> Rates:
        """Eqs. 6-12, for every pair and every next letter. They are the same for either kind of template."""
        size, states = len(self.letters), len(self.states)
        K1, k2, k_2, k3, KP, kexo = self.table[:, : 1 + self.remembers, :, :, None]
        bound = np.array([pool[letter] for letter in self.letters])[:, None, None] / K1
        Q = 1 + bound.sum(axis=1, keepdims=True)
        memory = (1 - np.eye(size, dtype=np.intp)[::-1]) * self.remembers
        # An open enzyme is free 1/Q of the time. Past the end of the template nothing can bind.
        free = np.concatenate([1 / Q[:, 0, :, 0], np.ones((len(Q), 1))], axis=1)[memory]

        attach, detach, change = np.zeros((3, len(Q), size, size, size + 1, states, states))
        E, F = 0, states - 1
        attach[..., F, E] = k2 * bound / Q
        detach[..., E, E] = kexo * free
        pyrophosphorolysis = k3 / KP * pool.PPi * free
        if states == 1:
            detach[..., E, E] += pyrophosphorolysis
        else:
            detach[..., E, F] = k_2
            change[..., E, F] = k3
            change[..., F, E] = pyrophosphorolysis
        return Rates(self.letters, self.states, memory, attach, detach, change, np.zeros((states, states)))

    def __reduce__(self) -> tuple[Any, ...]:
        return Polymerase, (
            self.name,
            self.letters,
            dict(self.constants),
            dict(self.uncertainties),
            self.note,
        )

    def __repr__(self) -> str:
        return f"<Polymerase {self.name!r}: letters {self.letters}; constants {', '.join(self.constants)}>"


def _pair(letters: str, m: int, n: int) -> str:
    return f"d{letters[m]}TP:{letters[n]}"


def _per_pair(value: ArrayLike, name: str, letters: str, may_be_zero: bool) -> Array:
    shape = (2, len(letters), len(letters))
    try:
        array = np.broadcast_to(np.asarray(value, float), shape).copy()
    except (TypeError, ValueError):
        raise InputError(f"{name} is {value!r}; expected numbers that broadcast to shape {shape}") from None
    valid = ((array >= SMALLEST) & (array <= LARGEST)) | ((array == 0) & may_be_zero)
    for after, m, n in np.argwhere(~valid):
        raise InputError(
            f"{name} is {array[after, m, n]:g} for {_pair(letters, m, n)}; "
            f"expected {'0, or ' * may_be_zero}a positive number from {SMALLEST:g} to {LARGEST:g}"
        )
    array.flags.writeable = False
    return array
