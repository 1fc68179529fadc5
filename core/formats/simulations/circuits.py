"""Read a circuit's list of cells, telling the format by the content."""

from collections.abc import Collection
from pathlib import Path

from ...errors import InputError
from ..hdf5 import MAGIC
from ..text import read_head
from .circuit_csv import read_circuit_csv
from .placements import Listing
from .sonata_config import files_beside, read_config
from .sonata_nodes import read_nodes


def read_circuit(path: Path, population: str | None, node_ids: Collection[int] | None) -> list[Listing]:
    """One listing for a CSV, and one for each population of a SONATA nodes file or configuration."""
    head = read_head(path, 256)
    if head.startswith(MAGIC):
        sources = [files_beside(path)]
    elif head.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{"):
        sources = read_config(path)
    elif population is not None:
        raise InputError(path, f"a CSV circuit has no populations, so none is called {population!r}")
    else:
        return [read_circuit_csv(path, node_ids)]

    listings, populations = [], []
    for files in sources:
        try:
            found, names = read_nodes(files, population, node_ids)
        except InputError as error:
            if len(sources) == 1:
                raise
            found, names = [Listing([], problems=[str(error)])], []
        listings += found
        populations += names
    if population is not None and populations and population not in populations:
        raise InputError(path, f"there is no population {population!r}; choose from {', '.join(populations)}")
    return listings
