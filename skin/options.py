"""The builder's options."""

from dataclasses import dataclass

from ..core.options import TracingOptions


@dataclass(frozen=True, kw_only=True)
class SkinOptions(TracingOptions):
    pass
