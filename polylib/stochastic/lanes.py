"""Compares 64 pairs of numbers at once, using the lanes of the processor's vector unit."""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import lower_builtin, type_callable
from numpy.typing import NDArray

from polylib.stochastic.dice import SPARE

LANES = SPARE  # 64, so that a bit for each lane makes one whole number


def leading_above(digits: NDArray[np.uint16], cursor: int, limits: NDArray[np.uint16], node: int) -> int:
    """How many digits from `cursor` on exceed the limits from `node` on, before one does not; up to LANES."""
    for lane in range(LANES):
        if digits[cursor + lane] <= limits[node + lane]:
            return lane
    return LANES


# The compiler cannot make vector instructions of that loop, so compiled code gets them spelt out.
@type_callable(leading_above)
def _result_type(_: Any) -> Any:
    return lambda digits, cursor, limits, node: numba.int64


@lower_builtin(leading_above, numba.types.Array, numba.int64, numba.types.Array, numba.int64)
def _instructions(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    vector = ir.VectorType(ir.IntType(16), LANES)

    def load(argument: int) -> Any:
        """From the array that is this argument, at the index that is the next."""
        array = context.make_array(signature.args[argument])(context, builder, arguments[argument])
        address = builder.gep(array.data, [arguments[argument + 1]])
        return builder.load(builder.bitcast(address, vector.as_pointer()), align=2)

    doubts = builder.bitcast(builder.icmp_unsigned("<=", load(0), load(2)), ir.IntType(LANES))  # a bit a lane
    return builder.cttz(doubts, ir.IntType(1)(0))  # the number of the lowest bit that is set
