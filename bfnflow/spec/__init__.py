"""The spec: what the user wants built."""

from bfnflow.spec.load import load_spec
from bfnflow.spec.model import Spec

__all__ = ["Spec", "load_spec"]
