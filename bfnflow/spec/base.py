"""What every section of a spec has in common."""

from typing import Any, get_args

from pydantic import BaseModel, ConfigDict, ValidationInfo, field_validator


class Section(BaseModel):
    """Frozen and finite, with no unknown keys. A field's docstring is its help text."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
    )

    @field_validator("*", mode="before")
    @classmethod
    def _refuse_stray_booleans(cls, value: Any, info: ValidationInfo) -> Any:
        """Python would take `true` for 1."""
        if _holds_boolean(value) and not _admits_boolean(cls.model_fields[str(info.field_name)].annotation):
            raise ValueError("cannot be true or false")
        return value


def _holds_boolean(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(map(_holds_boolean, value))
    return isinstance(value, bool)


def _admits_boolean(annotation: Any) -> bool:
    return annotation is bool or any(map(_admits_boolean, get_args(annotation)))
