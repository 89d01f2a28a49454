"""What every section of a case has in common."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """Frozen, with no unknown keys and no NaN or infinite numbers."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)
