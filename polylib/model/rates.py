"""The transition rates of an enzyme in a pool: all that the solver and the simulator share."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from polylib.errors import DeadEnd

Array = NDArray[np.float64]
Codes = NDArray[np.uint8]  # template letters, as indices into the alphabet


@dataclass(frozen=True, eq=False)
class Rates:
    """Rates in 1/s, indexed `[before, m, n, next, target state, source state]`.

    `m:n` is the last pair of the longer copy: the pair that `attach` forms and `detach` removes, which
    are the matrices W^c of Eq. 16. `change` is the off-diagonal part of W^0 (Eq. 18). `next` is the next
    template letter, or `len(letters)` at the end of a linear template. `before` is what the enzyme
    remembers of the pair before: `memory[m, n]` of that pair, or 0 if there is none. Pairs that have the
    same effect share a value, so the paper's model has only one. `start` is `change` for an empty copy.
    A copy starts in the first state, and a linear one ends on reaching it at full length.
    """

    letters: str
    states: tuple[str, ...]
    memory: NDArray[np.intp]
    attach: Array
    detach: Array
    change: Array
    start: Array

    def refuse_dead_ends(self, codes: Codes, circular: bool) -> None:
        """Name a state that can be entered on this template, and where the copy's length is frozen."""
        size = len(self.letters)
        for n in np.flatnonzero(self.attach.sum(axis=(0, 1, 3, 4, 5)) == 0):
            if n in codes:
                raise DeadEnd(f"nothing can attach opposite {self.letters[n]}: in this pool every rate is 0")
        # Both are indexed [memory of the last pair, next letter, state].
        goes_on = self.attach.sum(axis=(1, 3, 4)) > 0
        comes_back = (self.detach.any(axis=-1) & (self.attach.sum(axis=(-2, -1)) > 0)[..., None]).any(
            axis=(1, 3)
        )
        finished = np.zeros_like(goes_on[:, :1])
        finished[..., 0] = True
        goes_on = np.concatenate([goes_on, finished], axis=1)[self.memory]
        comes_back = np.concatenate([comes_back, np.zeros_like(finished)], axis=1)

        change = self.change > 0
        change[:, :, :, size, :, 0] = False
        formed = self.attach.any(axis=-1)
        entered = formed | (comes_back[self.memory] & formed.any(axis=-1, keepdims=True))
        stuck = _stuck(entered, goes_on | self.detach.any(axis=-2), change)
        last_doublet = (codes[-1], codes[0] if circular else size)
        for m, n, following, state in np.argwhere(stuck.any(axis=0)):
            if (n, following) == last_doublet or ((codes[:-1] == n) & (codes[1:] == following)).any():
                ahead = f"{self.letters[following]} comes next" if following < size else "the template ends"
                raise DeadEnd(
                    f"state {self.states[state]} has no way out when the last pair is "
                    f"{self.letters[m]}:{self.letters[n]} and {ahead}; give it a rate above zero"
                )
        starts = self.attach[0, :, codes[0]].sum(axis=(0, 1, 2)) > 0
        stuck = _stuck(comes_back[0, codes[0]] | finished[0, 0], starts, self.start > 0)
        if not circular and stuck.any():
            raise DeadEnd(
                f"state {self.states[stuck.argmax()]} has no way out while the copy is empty; "
                "it needs an attachment, or a change with an at_start rate"
            )


def _stuck(
    entered: NDArray[np.bool_], exits: NDArray[np.bool_], change: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """The states that changes lead to from `entered`, and from which none leads on to one of `exits`."""
    for _ in range(change.shape[-1]):
        entered = entered | (change & entered[..., None, :]).any(axis=-1)
        exits = exits | (change & exits[..., :, None]).any(axis=-2)
    return entered & ~exits
