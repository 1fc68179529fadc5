"""The sculpting builder's options."""

from dataclasses import dataclass

from ..options import TracingOptions, option


@dataclass(frozen=True, kw_only=True)
class SculptOptions(TracingOptions):
    segments: int = option("int", 10, "Vertices around a neurite", low=5, high=64)
    stretch: float = option("float", 1.0, "Let triangles grow this many times longer on straight runs", low=1, high=64)
    max_faces: int | None = option("int", None, "Choose the stretch and segments that fit this many faces", low=1)
    whole: bool = option("bool", False, "Grow the whole cell from one sphere, as published; much slower")
    soma_shape: str = option(
        "choice", "traced", "Keep the soma as traced, or draw it out towards its neurites", choices=("traced", "pulled")
    )
    field: str = option(
        "choice",
        "convolution",
        "The surface: a convolution fitted to the tracing, the paper's unfitted one, or a union of cones",
        choices=("convolution", "paper", "union"),
    )
    blend: float = option(
        "float", 1.8, "The fitted convolution's reach in radii, from a tight fork to a round one", low=1.3, high=2.5
    )
    print_size: float | None = option(
        "float", None, "Make one solid piece for a 3D printer, this many millimetres long", low=1e-3, high=1e6
    )
    wall: float | None = option(
        "float", None, "Thicken a print's neurites to this many millimetres; by default 1.2", low=1e-4, high=1e5
    )

    @property
    def keeps_swellings(self) -> bool:
        return self.soma_shape == "traced"
