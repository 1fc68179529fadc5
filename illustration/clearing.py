"""With depth of field, captions are sharp only in the plane of focus. What stands before them there is made clear."""

from typing import Any

from ..scene.nodes import Graph
from .nodes import node_group


def clearing_group(scene: Any) -> Any:
    """An opacity, which is 0 in front of a caption."""
    tree = node_group(scene, "clearing", "Shader", {}, {"Opacity": "Float"})
    if not tree.nodes:
        Graph(tree).finish("NodeGroupOutput", {0: 1.0})
    return tree


def clear_before(scene: Any, boxes: list[tuple[float, ...]], depth: float) -> None:
    """Each box is left, bottom, right and top, as shares of the picture."""
    graph = Graph(clearing_group(scene))
    x, y, _ = graph.add("ShaderNodeSeparateXYZ", {0: graph.add("ShaderNodeTexCoord").outputs["Window"]}).outputs
    covered: Any = 0.0
    for left, bottom, right, top in boxes:
        across = graph.math("COMPARE", x, (left + right) / 2, (right - left) / 2)
        covered = graph.math(
            "MULTIPLY_ADD", across, graph.math("COMPARE", y, (bottom + top) / 2, (top - bottom) / 2), covered
        )
    before = graph.math("LESS_THAN", graph.add("ShaderNodeCameraData").outputs["View Z Depth"], depth)
    covered = graph.math(
        "MULTIPLY", graph.math("MULTIPLY", covered, before), graph.add("ShaderNodeLightPath").outputs[0]
    )
    graph.finish("NodeGroupOutput", {0: graph.math("SUBTRACT", 1, covered, clamp=True)})
