"""The cascade of couplers, or how to find it."""

from typing import Literal

from bfnflow.spec.base import Section


class CouplerSpec(Section):
    """One coupler of a given cascade."""

    lines: tuple[int, int]
    c: float | None = None
    phi_deg: float | None = None


class Network(Section):
    """The cascade of couplers, or how to find it."""

    topology: Literal["full", "auto"] | None = None
    input_lines: tuple[int, ...] | None = None
    couplers: tuple[CouplerSpec, ...] | None = None
