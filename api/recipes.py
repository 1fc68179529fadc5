"""Everything that a user asks of one mesh, checked before any work and sorted by the stage that it steers."""

from dataclasses import dataclass
from typing import Any, Self

from ..core.errors import OptionError
from ..core.morphology.model import Morphology
from ..core.morphology.selection import SelectOptions, cleaned_part
from ..core.morphology.skeleton import Skeleton
from ..core.options import Options, TracingOptions, option, shared_out
from ..core.sculpt.options import SculptOptions
from ..core.spines.options import SpineOptions
from .builders import Builder, Cost, builder_for

# The options that go with every builder, by their field of `Recipe`.
STAGES: dict[str, type[Options]] = {"selection": SelectOptions, "spines": SpineOptions}
# Thickened branches overlap all over, and a picture should show them where they were traced.
FIGURE = {"segments": 12, "stretch": 4, "blend": 2.0, "soma_shape": "pulled", "contacts": "fuse", "visible_at": 1920}


@dataclass(frozen=True, kw_only=True)
class PresetOptions(Options):
    preset: str | None = option(
        "choice",
        None,
        "A mesh made to be looked at: round forks, a pulled soma, and thin neurites raised",
        choices=("figure",),
    )


def with_preset(method: str, options: dict[str, Any]) -> dict[str, Any]:
    """The keywords, with those that a `preset` among them stands for. One that is given wins."""
    own = {name: value for name, value in options.items() if name != "preset"}
    if PresetOptions(preset=options.get("preset")).preset is None:
        return own
    if method != "sculpt":
        raise OptionError(f"preset is for the method sculpt, not {method}")
    return FIGURE | own


@dataclass(frozen=True)
class Recipe:
    method: str
    building: TracingOptions
    selection: SelectOptions
    spines: SpineOptions

    @classmethod
    def of(cls, method: str, options: dict[str, Any]) -> Self:
        """Build from users' keywords, naming any that does not belong."""
        building, *others = shared_out(with_preset(method, options), builder_for(method).options, *STAGES.values())
        return cls(method, building, **dict(zip(STAGES, others, strict=True)))

    @property
    def builder(self) -> Builder:
        return builder_for(self.method)

    @property
    def fuses_spines(self) -> bool:
        """Only a surface that promises no intersections takes spines into its membrane."""
        return self.builder.promise == "certified"

    @property
    def segments(self) -> int:
        return int(getattr(self.building, "segments", SculptOptions().segments))

    @property
    def prints(self) -> bool:
        return any(getattr(self.building, name, None) for name in ("print_size", "wall"))

    def cleaned(self, tracing: Morphology) -> Skeleton:
        """The chosen part of a tracing, as every builder receives it."""
        return cleaned_part(tracing, self.selection, self.building)

    def cost(self, skeleton: Skeleton) -> Cost:
        """The faces and the peak memory of meshing a cleaned skeleton so."""
        cost = self.builder.predict(skeleton, self.building)
        if self.spines.spines is None:
            return cost
        from .spines import plan_spines, predict_spines

        faces, memory_bytes = predict_spines(plan_spines(skeleton, self.spines), self.segments, self.fuses_spines)
        return Cost(cost.faces + faces, cost.memory_bytes + memory_bytes)

    def about(self) -> dict[str, Any]:
        """The report's keys that say what was asked."""
        options = self.building.as_json() | (self.spines.as_json() if self.spines.spines else {})
        selection = self.selection.changed()
        return {"method": self.method, "options": options} | ({"selection": selection} if selection else {})


def option_names(method: str) -> list[str]:
    """Every keyword that `mesh` takes with this method."""
    return [name for options in (builder_for(method).options, *STAGES.values()) for name in options.declared()]
