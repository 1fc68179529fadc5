"""Read a tracing in whichever format its content shows."""

import gzip
import os
import re
import zlib
from dataclasses import replace
from os import PathLike, fspath

import numpy as np

from ...errors import InputError, LimitError
from ...morphology.model import Morphology, Repair
from ...names import tracing_name as tracing_name
from ...words import first_few
from ..documents import Element, parse_json, parse_xml
from ..hdf5 import MAGIC
from ..text import GZIP, decode, quoted, read_bytes
from . import precomputed
from .foreign import refuse_by_content, refuse_by_extension
from .headings import NEEDED, named_columns

# A file that is named outright can have any extension. In a folder, `holds_tracing` decides.
_OWN_EXTENSIONS = (".swc", ".eswc", ".asc", ".h5", ".hdf5", ".vmv", ".traces")
_SHARED_EXTENSIONS = (".xml", ".nml", ".json", ".csv")
EXTENSIONS = (*_OWN_EXTENSIONS, *_SHARED_EXTENSIONS)

_VMV = re.compile(r"(?m)^[ \t]*\$(PARAM|VERT_LIST)_BEGIN")
_ASC = re.compile(r"(?m)^[ \t]*\(")
_SWC_ROW = re.compile(r'(?m)^[ \t"]*\d[\d.eE+]*[ \t,;|"]+[-+\d]')
_XML = re.compile(r"\s*<[?!a-zA-Z]")
_JSON = re.compile(r'\s*(\{\s*["}/]|\[\s*[\[\]{"/])')
_XML_TRACING = re.compile(r"<(\w+:)?(mbf|things|tracings|segment)[\s>]")
_JSON_TRACING = re.compile(
    r'"(sampleNumber|rowId|treenode_id|parent_id)"|(\A|"\d+"\s*:)\s*\[\s*("[^"]*"\s*,\s*)?\[\s*\[\s*\d+\s*,\s*(\d+|null)\s*,'
    r"(\s*[-+.\deE]+\s*,){5}"
)
_HEAD = 1 << 18


def read_tracing(path: str | PathLike[str]) -> Morphology:
    source = fspath(path)
    data = read_bytes(source)
    refuse_by_content(data, source)
    try:
        with np.errstate(all="ignore"):
            tracing = _read(data, source)
    except InputError as error:
        if not isinstance(error, LimitError):
            refuse_by_extension(source)
        raise
    if (count := len(tracing.cells)) < 2 or any(repair.kind == "several_somata" for repair in tracing.repairs):
        return tracing
    names = first_few([quoted(name) for name in tracing.cells], 4)
    # These programs do not say whether two trees belong to one cell.
    what = "trees" if tracing.format in ("snt", "knossos") else "cells"
    note = Repair("several_cells", count, f"kept all {count:,} {what} of the file ({names}); --cell chooses one")
    return replace(tracing, repairs=(*tracing.repairs, note))


def _read(data: bytes, source: str) -> Morphology:
    if data.startswith(MAGIC):
        from .h5 import read_h5

        return read_h5(data, source)
    if precomputed.is_skeleton(data, source):
        return precomputed.read_skeleton(data, source)
    text = decode(data, source)
    if _XML.match(text):
        return _read_xml(parse_xml(text, source))
    if _JSON.match(text):
        from .json_tables import read_json

        content = parse_json(text, source)
        if isinstance(content, dict) and content.get("@type") == precomputed.KIND:
            return precomputed.read_folder(content, source)
        return read_json(content, source)
    first_row = _SWC_ROW.search(text)
    head = text[: first_row.start()] if first_row else text
    if _VMV.search(head):
        from .vmv import read_vmv

        return replace(read_vmv(text, source), format="vmv")
    if _ASC.search(head) and not (first_row and text.count("(") == head.count("(") == text.count(")")):
        from .asc import read_asc

        return replace(read_asc(text, source), format="asc")
    from .swc import read_swc

    return read_swc(text, source)


def _read_xml(root: Element) -> Morphology:
    from .knossos import read_knossos
    from .neurolucida_xml import read_neurolucida_xml
    from .neuroml import read_neuroml
    from .snt import read_snt

    readers = {"mbf": read_neurolucida_xml, "neuroml": read_neuroml, "tracings": read_snt, "things": read_knossos}
    if root.tag not in readers:
        raise root.fault(f"XML of {quoted(root.tag)} holds no tracing; expected Neurolucida, NeuroML 2, SNT or Knossos")
    return readers[root.tag](root)


def holds_tracing(path: str | PathLike[str]) -> bool:
    """Whether a file found in a folder is meant as a tracing. Reports and tables share some of their extensions."""
    name = os.path.basename(path).lower().removesuffix(".gz")
    if name.startswith("."):
        return False
    if not name.endswith(_SHARED_EXTENSIONS):
        return name.endswith(_OWN_EXTENSIONS) or precomputed.is_segment_file(fspath(path))
    head = _head(fspath(path))
    if _XML.match(head):
        return bool(_XML_TRACING.search(head))
    if _JSON.match(head):
        return bool(_JSON_TRACING.search(head))
    return any(named_columns(re.split(r"[,;|\t]", row[:1000])).keys() >= NEEDED for row in head.split("\n", 50)[:50])


def _head(path: str) -> str:
    try:
        if not os.path.isfile(path):
            return ""
        with open(path, "rb") as file:
            data = gzip.GzipFile(fileobj=file).read(_HEAD) if file.peek(2).startswith(GZIP) else file.read(_HEAD)
        return decode(data, path)
    except (OSError, EOFError, zlib.error, InputError):
        return ""
