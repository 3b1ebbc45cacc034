"""The laminate."""

from typing import Any, Literal

from pydantic import Field, model_validator

from bfnflow.spec.base import Section

_RO4350B = {"material": "Rogers RO4350B", "dk": 3.66, "tan_delta": 0.004}
PRESETS: dict[str, dict[str, Any]] = {
    "RO4350B-10mil": {**_RO4350B, "height_mm": 0.254},
    "RO4350B-20mil": {**_RO4350B, "height_mm": 0.508},
    "RO4350B-30mil": {**_RO4350B, "height_mm": 0.762},
}


class Substrate(Section):
    """A preset, one's own values, or a preset with some values overridden."""

    preset: Literal["RO4350B-10mil", "RO4350B-20mil", "RO4350B-30mil"] | None = None
    """Supplies material, dk, tan_delta and height_mm."""
    material: str = Field("custom laminate", max_length=100)
    """The laminate's name, for the fab notes."""
    dk: float = Field(ge=1.5, le=15)
    """Relative permittivity at frequency_ghz: the design Dk, not the process Dk."""
    tan_delta: float = Field(ge=0, le=0.05)
    """Loss tangent at frequency_ghz."""
    height_mm: float = Field(ge=0.05, le=3.2)
    """Thickness of the dielectric."""
    copper_um: float = Field(35, ge=5, le=105)
    """Finished thickness of the copper."""
    resistivity_ohm_m: float = Field(1.72e-8, gt=0, le=1e-6)
    """Resistivity of the copper."""
    roughness_um: float = Field(1.0, ge=0, le=10)
    """RMS roughness of the copper: about 1 for low-profile foil, 3 for standard foil.

    It adds loss; its slowing of the wave belongs in dk."""

    @model_validator(mode="before")
    @classmethod
    def _apply_preset(cls, values: Any) -> Any:
        if isinstance(values, dict) and isinstance(values.get("preset"), str):
            return PRESETS.get(values["preset"], {}) | values
        return values
