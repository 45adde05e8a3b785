"""What every table of settings shares."""

from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationInfo, field_validator


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, str_strip_whitespace=True
    )

    @field_validator("*", mode="before")
    @classmethod
    def _as_people_type_it(cls, value: Any, info: ValidationInfo) -> Any:
        """Keywords may be in any case, and true is never the number 1."""
        annotation = cls.model_fields[info.field_name or ""].annotation
        choices = (annotation, *get_args(annotation))
        if isinstance(value, bool) and bool not in choices:
            raise ValueError(f"{str(value).lower()} is not a value for this setting")
        keywords = [w for kind in choices if get_origin(kind) is Literal for w in get_args(kind)]
        if isinstance(value, str):
            return next((w for w in keywords if w.lower() == value.strip().lower()), value)
        return value
