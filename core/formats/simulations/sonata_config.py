"""The files round a SONATA nodes file: the circuit's configuration, and the table of node types."""

import os
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ...errors import InputError
from ..documents import parse_json
from ..table import Table, split_row
from ..text import read_text

CONFIG_NAMES = ("circuit_config.json", "config.circuit.json")
SHAPELESS = ("virtual", "point_neuron", "point_process", "single_compartment")


@dataclass(frozen=True)
class NodeFiles:
    """A nodes file, its table of types if it has one, and where its morphologies may be: in folders or containers.

    `populations` has the places of each population that a configuration lists, or None for one with no shapes.
    Any other population has `folders`, and is part of the circuit only with `unlisted`.
    """

    nodes: Path
    types: Path | None
    folders: list[Path]
    populations: dict[str, list[Path] | None] = field(default_factory=dict)
    unlisted: bool = True

    def folders_of(self, population: str) -> list[Path] | None:
        return self.populations.get(population, self.folders if self.unlisted else None)


def files_beside(nodes: Path) -> NodeFiles:
    """What a configuration nearby says of this nodes file, or else what the usual names suggest."""
    nearby = [nodes.parent, *nodes.absolute().parents[1:3]]
    for config in (folder / name for folder in nearby for name in CONFIG_NAMES):
        try:
            entries = [each for each in read_config(config) if each.nodes.is_file() and each.nodes.samefile(nodes)]
        except (InputError, OSError):
            continue
        if entries:
            populations = {name: folders for each in entries for name, folders in each.populations.items()}
            return replace(entries[0], populations=populations, unlisted=True)
    return NodeFiles(nodes, _usual_types(nodes), _usual_folders(nodes))


def _usual_types(nodes: Path) -> Path | None:
    guesses = (nodes.stem.replace("nodes", "node_types") + ".csv", "node_types.csv")
    return next((nodes.with_name(name) for name in guesses if os.path.isfile(nodes.with_name(name))), None)


def _usual_folders(nodes: Path) -> list[Path]:
    above = nodes.absolute().parent.parent
    return [nodes.parent, nodes.parent / "morphologies", above / "morphologies", above / "components" / "morphologies"]


def read_config(path: Path) -> list[NodeFiles]:
    """The nodes files of a circuit configuration, but for those that hold only virtual nodes."""
    config = parse_json(read_text(path, 2**26), str(path))
    try:
        return [_entry(path, config, entry) for entry in config["networks"]["nodes"] if not _is_virtual(entry)]
    except (KeyError, TypeError, AttributeError, ValueError):
        cause = "a SONATA circuit configuration has a list here, each entry with a nodes_file"
        raise InputError(path, cause, "networks.nodes") from None


def _is_virtual(entry: dict[str, Any]) -> bool:
    populations = entry.get("populations") or {}
    return bool(populations) and all(settings.get("type") in SHAPELESS for settings in populations.values())


def _entry(path: Path, config: dict[str, Any], entry: dict[str, Any]) -> NodeFiles:
    manifest = {name.lstrip("$"): value for name, value in config.get("manifest", {}).items()} | {"configdir": "."}

    def resolved(text: str) -> Path:
        for _ in range(8):
            text = re.sub(r"\$\{?(\w+)\}?", lambda found: manifest.get(found[1], found[0])[:4096], text)[:4096]
        return path.parent / text

    def existing(text: str) -> Path:
        """Circuits are often copied into one folder, away from the layout that their configuration describes."""
        moved = path.parent / resolved(text).name
        return moved if os.path.isfile(moved) and not os.path.isfile(resolved(text)) else resolved(text)

    nodes = existing(entry["nodes_file"])

    def folders(own: dict[str, Any]) -> list[Path]:
        """A population's own settings replace those of `components`, one format at a time."""
        places = _places(own)
        shared = [text for kind, text in _places(config.get("components", {})).items() if kind not in places]
        return [*map(existing, [*places.values(), *shared]), path.parent, *_usual_folders(nodes)]

    listed = entry.get("populations") or {}
    populations = {name: None if own.get("type") in SHAPELESS else folders(own) for name, own in listed.items()}
    types = existing(entry["node_types_file"]) if entry.get("node_types_file") else _usual_types(nodes)
    return NodeFiles(nodes, types, folders({}), populations, unlisted=not listed)


def _places(settings: dict[str, Any]) -> dict[str, str]:
    """The folder or container that is named for each format of morphology."""
    named = {"swc": settings.get("morphologies_dir")} | settings.get("alternate_morphologies", {})
    return {kind: text for kind, text in named.items() if text}


def read_node_types(path: Path, population: str) -> dict[int, dict[str, str]]:
    """The attributes that each node type gives its nodes in this population."""
    table, types = Table(read_text(path), str(path)), {}
    for row in range(1, len(table.rows)):
        fields = zip(table.header, split_row(table.rows[row].strip(), table.separator), strict=False)
        given = {name: text for name, text in fields if text.upper() not in ("", "NULL", "NONE")}
        try:
            if given.get("population", population) == population:
                types[int(given["node_type_id"])] = given
        except (KeyError, ValueError):
            raise table.fault("the row has no whole number in a column node_type_id", row) from None
    return types
