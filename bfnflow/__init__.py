"""Microstrip beamforming networks, from a beam spec to fab files and a measurement check.

The names in `__all__` are the public API. They load on first use, so that a job pays only for what it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bfnflow.api import check, run
    from bfnflow.errors import InputError
    from bfnflow.results import Results, open_results
    from bfnflow.spec import Spec, load_spec
    from bfnflow.touchstone import read_touchstone

__version__ = "0.3.0"
__all__ = ["InputError", "Results", "Spec", "check", "load_spec", "open_results", "read_touchstone", "run"]

_HOMES = {
    "InputError": "errors",
    "Results": "results",
    "Spec": "spec",
    "check": "api",
    "load_spec": "spec",
    "open_results": "results",
    "read_touchstone": "touchstone",
    "run": "api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
