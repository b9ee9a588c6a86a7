"""Symbolic derivations for Markov and semi-Markov reliability models: graph in; equations, formulas and numbers out."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from symsmp._errors import AccuracyWarning, NoClosedForm, SymsmpError

if TYPE_CHECKING:
    from symsmp._formats.loading import load
    from symsmp._measures.measure import Measure
    from symsmp._model import Model
    from symsmp._simulation.simulation import simulate

__version__ = "0.1.0"
__all__ = ["AccuracyWarning", "Measure", "Model", "NoClosedForm", "SymsmpError", "load", "simulate"]

# Imported on first use, so that `symsmp --help` does not wait for SymPy.
_HOMES = {
    "load": "_formats.loading",
    "Measure": "_measures.measure",
    "Model": "_model",
    "simulate": "_simulation.simulation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'symsmp' has no attribute {name!r}")
    return getattr(import_module(f"symsmp.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
