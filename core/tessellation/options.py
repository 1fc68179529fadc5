"""The builder's options."""

from dataclasses import dataclass

from ..options import TracingOptions


@dataclass(frozen=True, kw_only=True)
class TessOptions(TracingOptions):
    pass
