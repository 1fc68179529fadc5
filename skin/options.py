"""The skin builder's options. This module imports without Blender."""

from dataclasses import dataclass

from ..core.options import Options, option
from ..core.scaffold.options import ScaffoldOptions


@dataclass(frozen=True, kw_only=True)
class SkinOptions(ScaffoldOptions):
    subdivisions: int = option("int", 2, "Levels of Catmull-Clark; each makes four times the faces", low=0, high=4)
    quads: bool = option("bool", True, "Keep quads in Blender and in OBJ files, instead of triangles")
    bridge: bool = option("bool", True, "Join the arbors to the soma in one surface, instead of leaving closed parts")
    soma_only: bool = option("bool", False, "Build the soma without its neurites")
    soma_steps: int = option("int", 200, "Steps of the soft-body simulation that shapes the soma", low=10, high=2000)
    stiffness: float = option("float", 0.2, "How firmly the soma stays round as its neurites pull", low=0.05, high=1)


@dataclass(frozen=True, kw_only=True)
class SkinObjectOptions(Options):
    """What only an object in Blender can keep. No mesh file holds these, so the command line has no flags for them."""

    smooth: bool = option("bool", True, "Shade the surface smooth")
    live: bool = option("bool", False, "Keep each arbor as a skeleton under live Skin and Subdivision modifiers")
    animate_soma: bool = option("bool", False, "Keep the soma's growth as an animation; the arbors then stay live")

    @property
    def keeps_modifiers(self) -> bool:
        return self.live or self.animate_soma
