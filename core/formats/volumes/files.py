"""Write labelled tetrahedra in the format that the extension names."""

from contextlib import ExitStack
from os import PathLike, fspath

from ...errors import OptionError
from ...progress import Progress, Steps
from ...volume.model import LabelledMesh
from ..output import atomic, format_named
from . import inp, msh, tables, vtu, xdmf

FORMATS = {"msh": msh.encode, "xdmf": xdmf.encode, "vtu": vtu.encode, "inp": inp.encode}
MSH_VERSIONS = {"2.2": msh.encode, "4.1": msh.encode_4}
_ELEMENTS, _SEGMENTS = ".elements.csv", ".segments.csv"
# About that, for the progress bar.
_BYTES_PER_TETRAHEDRON = 60


def volume_format(path: str | PathLike[str], msh_version: str = "2.2") -> str:
    name = format_named(path, FORMATS)
    if str(msh_version) not in MSH_VERSIONS:
        raise OptionError(f"msh_version must be {' or '.join(MSH_VERSIONS)}, not {msh_version!r}")
    if name != "msh" and str(msh_version) != "2.2":
        raise OptionError(f"{fspath(path)}: only a .msh file has a version of Gmsh's format")
    return name


def write_volume_steps(mesh: LabelledMesh, path: str | PathLike[str], msh_version: str = "2.2") -> Steps[None]:
    """Write the file and its tables whole, or none of them if the job fails or is cancelled."""
    name = volume_format(path, msh_version)
    encoders = {fspath(path): MSH_VERSIONS[str(msh_version)] if name == "msh" else FORMATS[name]}
    for table in tables_beside(mesh, path, msh_version):
        encoders[table] = tables.encode_elements if table.endswith(_ELEMENTS) else tables.encode_segments
    written = 0
    with ExitStack() as files:
        for target, encode in encoders.items():
            file = files.enter_context(atomic(target))
            for text in encode(mesh):
                written += file.write(text)
                yield Progress("writing", written / (written + _BYTES_PER_TETRAHEDRON * len(mesh.tetrahedra) / 2))
            file.flush()  # A full disk then fails before any file has taken its place.


def tables_beside(mesh: LabelledMesh, path: str | PathLike[str], msh_version: str) -> list[str]:
    return table_paths(path, msh_version, bool(mesh.mapping()), mesh.segment_table is not None)


def table_paths(path: str | PathLike[str], msh_version: str, has_data: bool, has_segments: bool) -> list[str]:
    """The tables beside a volume: that of its elements if its format cannot hold their data, and that of segments."""
    name = volume_format(path, msh_version)
    holds_data = name in ("xdmf", "vtu") or str(msh_version) != "2.2"
    wanted = {_ELEMENTS: has_data and not holds_data, _SEGMENTS: has_segments}
    return [fspath(path) + suffix for suffix, is_wanted in wanted.items() if is_wanted]
