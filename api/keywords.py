"""Each function's options, spelled out for editors. tools/write_keywords.py writes this file."""

from collections.abc import Iterable
from typing import Any, Literal, TypedDict


class InfoKeywords(TypedDict, total=False):
    scale: float | Iterable[float]
    radius: float | None
    min_radius: float | None
    visible_at: int | None
    soma_radius: float | None
    join: bool
    center: bool
    contacts: Literal["separate", "fuse", "never-fuse"]
    max_move: float | None
    segments: int
    stretch: float
    max_faces: int | None
    whole: bool
    soma_shape: Literal["traced", "pulled"]
    field: Literal["convolution", "paper", "union"]
    blend: float
    print_size: float | None
    wall: float | None
    types: str | float | Iterable[str | float] | None
    max_order: int | None
    subtree: str | float | Iterable[str | float] | None
    cell: str | float | Iterable[str | float] | None
    between: str | float | Iterable[str | float] | None
    beyond: str | float | Iterable[str | float] | None
    around: str | float | Iterable[str | float] | None
    within: float | None
    spines: str | float | Iterable[str | float] | None
    seed: int
    spine_mix: float | Iterable[float]
    spine_scale: float
    psd: float | None
    sholl_step: float | None


class MeshKeywords(TypedDict, total=False):
    preset: Literal["figure"] | None
    types: str | float | Iterable[str | float] | None
    max_order: int | None
    subtree: str | float | Iterable[str | float] | None
    cell: str | float | Iterable[str | float] | None
    between: str | float | Iterable[str | float] | None
    beyond: str | float | Iterable[str | float] | None
    around: str | float | Iterable[str | float] | None
    within: float | None
    spines: str | float | Iterable[str | float] | None
    seed: int
    spine_mix: float | Iterable[float]
    spine_scale: float
    psd: float | None
    scale: float | Iterable[float]
    radius: float | None
    min_radius: float | None
    visible_at: int | None
    soma_radius: float | None
    join: bool
    center: bool
    contacts: Literal["separate", "fuse", "never-fuse"]
    max_move: float | None
    segments: int
    stretch: float
    max_faces: int | None
    whole: bool
    soma_shape: Literal["traced", "pulled"]
    field: Literal["convolution", "paper", "union"]
    blend: float
    print_size: float | None
    wall: float | None
    pull: float
    subdivisions: int
    quads: bool
    bridge: bool
    soma_only: bool
    soma_steps: int
    stiffness: float
    level: int
    poisson: float
    smooth_path: bool
    camera: Iterable[float] | None
    focus: Iterable[float] | None
    reach: float | None
    importance: Any


class MeshForestKeywords(TypedDict, total=False):
    only: str | float | Iterable[str | float]
    sections: str | float | Iterable[str | float]
    gap: float | None
    bridge: int
    reach: float
    edge: float | None
    tolerance: float | None
    smooth: bool
    overlays: str | float | Iterable[str | float]


class RenderKeywords(TypedDict, total=False):
    style: Literal["em", "clay", "glass", "fluorescence", "ink", "faint"]
    color_by: Literal["cell", "type", "order", "radius", "distance", "deviation", "data", "density"]
    data_column: str | float | Iterable[str | float] | None
    color_map: Literal["viridis", "plasma", "cividis", "coolwarm"]
    color: str | float | Iterable[str | float] | None
    low: float | None
    high: float | None
    transparency: float
    background: str | float | Iterable[str | float] | None
    view: Literal["best", "front", "side", "top"]
    perspective: bool
    close_up: str | float | Iterable[str | float] | None
    depth_of_field: float
    inset: bool
    zoom: float
    look_at: Iterable[float] | None
    collage: bool
    scale_bar: float | None
    unit: str | float | Iterable[str | float]
    legend: bool
    print_width: float
    least_width: float
    samples: int
    size: Any
    turntable: bool
    growth: bool
    frames: int | None
    fps: int
    sculpting: bool
    node: int | None
    population: str | float | Iterable[str | float] | None
    start: float | None
    stop: float | None
    time: float | None
    synapse_color: str | float | Iterable[str | float] | None
    synapse_filter: str | float | Iterable[str | float] | None
    synapse_size: float | None
    synapse_scale: float | Iterable[float]
    preset: Literal["figure"] | None
    types: str | float | Iterable[str | float] | None
    max_order: int | None
    subtree: str | float | Iterable[str | float] | None
    cell: str | float | Iterable[str | float] | None
    between: str | float | Iterable[str | float] | None
    beyond: str | float | Iterable[str | float] | None
    around: str | float | Iterable[str | float] | None
    within: float | None
    spines: str | float | Iterable[str | float] | None
    seed: int
    spine_mix: float | Iterable[float]
    spine_scale: float
    psd: float | None
    scale: float | Iterable[float]
    radius: float | None
    min_radius: float | None
    visible_at: int | None
    soma_radius: float | None
    join: bool
    center: bool
    contacts: Literal["separate", "fuse", "never-fuse"]
    max_move: float | None
    segments: int
    stretch: float
    max_faces: int | None
    whole: bool
    soma_shape: Literal["traced", "pulled"]
    field: Literal["convolution", "paper", "union"]
    blend: float
    print_size: float | None
    wall: float | None
    pull: float
    subdivisions: int
    quads: bool
    bridge: bool
    soma_only: bool
    soma_steps: int
    stiffness: float
    level: int
    poisson: float
    smooth_path: bool
    camera: Iterable[float] | None
    focus: Iterable[float] | None
    reach: float | None
    importance: Any


class RepairKeywords(TypedDict, total=False):
    scale: float | Iterable[float]
    radius: float | None
    min_radius: float | None
    visible_at: int | None
    soma_radius: float | None
    join: bool
    center: bool
    contacts: Literal["separate", "fuse", "never-fuse"]
    max_move: float | None
    types: str | float | Iterable[str | float] | None
    max_order: int | None
    subtree: str | float | Iterable[str | float] | None
    cell: str | float | Iterable[str | float] | None
    between: str | float | Iterable[str | float] | None
    beyond: str | float | Iterable[str | float] | None
    around: str | float | Iterable[str | float] | None
    within: float | None


class VolumeKeywords(TypedDict, total=False):
    box: float | None
    max_volume: float | None
    mesher: Literal["auto", "gmsh", "tetgen"]
    time_limit: float | None
    er: float | None
    spine_er: float | None
    interfaces: bool
    tags: Literal["standard", "dense"]
    nseg: int | None
    segment_length: float | None
    gap: float | None
    only: str | float | Iterable[str | float]
    sections: str | float | Iterable[str | float]
    bridge: int
    reach: float
    edge: float | None
    tolerance: float | None
    smooth: bool
    overlays: str | float | Iterable[str | float]
    types: str | float | Iterable[str | float] | None
    max_order: int | None
    subtree: str | float | Iterable[str | float] | None
    cell: str | float | Iterable[str | float] | None
    between: str | float | Iterable[str | float] | None
    beyond: str | float | Iterable[str | float] | None
    around: str | float | Iterable[str | float] | None
    within: float | None
    spines: str | float | Iterable[str | float] | None
    seed: int
    spine_mix: float | Iterable[float]
    spine_scale: float
    psd: float | None
    scale: float | Iterable[float]
    radius: float | None
    min_radius: float | None
    visible_at: int | None
    soma_radius: float | None
    join: bool
    center: bool
    contacts: Literal["separate", "fuse", "never-fuse"]
    max_move: float | None
    segments: int
    stretch: float
    max_faces: int | None
    whole: bool
    soma_shape: Literal["traced", "pulled"]
    field: Literal["convolution", "paper", "union"]
    blend: float
    print_size: float | None
    wall: float | None
    pull: float
    subdivisions: int
    quads: bool
    soma_only: bool
    soma_steps: int
    stiffness: float
    level: int
    poisson: float
    smooth_path: bool
    camera: Iterable[float] | None
    focus: Iterable[float] | None
    importance: Any
