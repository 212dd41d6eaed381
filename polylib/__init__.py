"""Exact kinetics, and stochastic simulation, of DNA polymerases with several states."""

from polylib.errors import InputError
from polylib.model.polymerase import Polymerase
from polylib.model.pool import Pool
from polylib.model.template import Template

__version__ = "1.0.0"
__all__ = ["InputError", "Polymerase", "Pool", "Template"]
