"""Write labelled tetrahedra in the format that the extension names."""

from os import PathLike, fspath

from ...errors import OptionError
from ...progress import Progress, Steps
from ...volume.model import LabelledMesh
from ..output import atomic, format_named
from . import inp, msh, vtu, xdmf

FORMATS = {"msh": msh.encode, "xdmf": xdmf.encode, "vtu": vtu.encode, "inp": inp.encode}
MSH_VERSIONS = {"2.2": msh.encode, "4.1": msh.encode_4}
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
    """Write the file whole, or not at all if the job fails or is cancelled."""
    name = volume_format(path, msh_version)
    encode = MSH_VERSIONS[str(msh_version)] if name == "msh" else FORMATS[name]
    written = 0
    with atomic(path) as file:
        for text in encode(mesh):
            written += file.write(text)
            yield Progress("writing", written / (written + _BYTES_PER_TETRAHEDRON * len(mesh.tetrahedra) / 2))
