"""The exact solution: iterations along the template, and the averages and regimes that follow."""

from polylib.exact.solution import pieces
from polylib.exact.stream import Piece

__all__ = ["Piece", "pieces"]
