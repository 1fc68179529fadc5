"""The reference is current, and what tools/reference/ declares is what the code reads, writes and reports."""

import ast
import re
import runpy
import shutil
import sys
import tomllib
from functools import cache

import dendromesh
import pytest
from conftest import CHECKOUT
from dendromesh.core.contours.repairs import MESSAGES
from dendromesh.core.formats.meshes.files import FORMATS as MESH_FORMATS
from dendromesh.core.formats.tracings.files import EXTENSIONS
from dendromesh.core.formats.volumes.files import FORMATS as VOLUME_FORMATS
from dendromesh.core.morphology.model import Repair
from dendromesh.core.morphology.trouble import KINDS as TROUBLE
from dendromesh.core.spines.account import REASONS
from exchange_files import TEXTS, precomputed
from pages import GENERATED
from samples import forked_cell
from tracing_files import ASC, SWC, cell_h5, save, vmv

sys.path.append(str(CHECKOUT / "tests" / "release"))
from release_reports import REPORTS, report_of
from release_support import FORMAT1, texts_in_source
from test_release_names import INSTANCES

DECLARED = {path.stem: tomllib.loads(path.read_text("utf-8")) for path in (CHECKOUT / "tools/reference").glob("*.toml")}
RECORDS, FORMATS = DECLARED["reports"], DECLARED["formats"]
REPAIRS = {kind for kinds in DECLARED["repairs"].values() for kind in kinds}
# Which record each of `REPORTS` is, by the first word of its name. The rest are meshes.
RECORD_OF = {"check": "certificate", "faulty": "certificate"} | {name: name for name in RECORDS if name != "spines"}
in_source = cache(texts_in_source)


def keys_of(record):
    """Each key that a record has, as {path: (the record that declares it, its declaration)}."""
    inherited = keys_of(RECORDS[record]["extends"]) if "extends" in RECORDS[record] else {}
    own = {path: {"means": key} if isinstance(key, str) else key for path, key in RECORDS[record]["keys"].items()}
    return inherited | {path: (record, key) for path, key in own.items()}


def keys_used(value, record, prefix=""):
    """Each key under `value`, as (record, path). An undeclared one has the path that it lacks."""
    if isinstance(value, list):
        return {used for each in value for used in keys_used(each, record, prefix)}
    if not isinstance(value, dict):
        return set()
    known, used = keys_of(record), set()
    for name, each in value.items():
        path = prefix + ("*" if prefix + "*" in known else name)
        owner, key = known.get(path, (record, {}))
        used.add((owner, path))
        if "holds" not in key:
            used |= keys_used(each, record, f"{path}.")
        elif key["holds"] != "names":
            used |= keys_used(each, key["holds"])
    return used


@pytest.fixture(scope="module")
def real(_addon, tmp_path_factory):
    """The keys of real reports, and the kinds of repair that were weighed for them, even if none was needed."""
    keys, kinds, make = set(), set(), Repair.__init__

    def spy(self, kind, *rest, **named):
        kinds.add(kind)
        make(self, kind, *rest, **named)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Repair, "__init__", spy)
        for name in REPORTS.keys() - {"spine table"}:
            report = report_of(name, shutil.copytree(FORMAT1, tmp_path_factory.mktemp("report") / "copy"))
            if name.endswith("batch"):
                keys |= keys_used(report["summary"], "summary")
                report = report["report"]
            keys |= keys_used(report, RECORD_OF.get(name.split()[0], "mesh"))
    return keys, kinds


def test_every_key_of_a_real_report_is_declared(real):
    assert sorted(key for key in real[0] if key[1] not in keys_of(key[0])) == [], "add to tools/reference/reports.toml"


def test_no_declared_key_is_stale(real):
    declared = {(owner, path): key for record in RECORDS for path, (owner, key) in keys_of(record).items()}
    unseen = {(owner, path) for owner, path in declared.keys() - real[0]}
    assert sorted(each for each in unseen if not (declared[each].get("rare") and each[1] in in_source())) == []


def repairs_in_source():
    """The kinds that are spelled out where a `Repair` is made."""
    for path in (path for init in CHECKOUT.glob("*/__init__.py") for path in init.parent.rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            made = isinstance(node, ast.Call) and getattr(node.func, "id", None) == "Repair"
            if made and isinstance(node.args[0], ast.Constant):
                yield node.args[0].value


def test_every_kind_of_repair_is_declared(real):
    assert {*real[1], *repairs_in_source()} - REPAIRS == set(), "add to tools/reference/repairs.toml"
    assert not REPAIRS & MESSAGES.keys()


def test_no_declared_repair_is_stale():
    """`skipped_text_notes` is made from the noun "text note"."""
    nouns = {re.sub(r"^skipped_(.*)s$", lambda found: found[1].replace("_", " "), kind) for kind in REPAIRS}
    assert nouns - in_source() == set()


def test_the_declared_values():
    values = DECLARED["values"]
    assert list(values["Kinds of trouble"]) == list(TROUBLE)
    assert tuple(values["Reasons for leaving a spine out"]) == REASONS
    assert values["Kinds of soma"].keys() - in_source() == set()


def test_each_format_is_read_as_declared(tmp_path):
    texts = TEXTS | {"cell.swc": SWC, "cell.asc": ASC, "vessels.vmv": vmv()}
    files = [*(save(tmp_path, text, name) for name, text in texts.items()), cell_h5(tmp_path), precomputed(tmp_path)]
    declared, read = FORMATS["tracings"], {path: dendromesh.load(path) for path in files}
    assert {cell.format for cell in read.values()} == declared.keys()
    assert {each for entry in declared.values() for each in entry["extensions"].split()} == set(EXTENSIONS)
    for path, cell in read.items():
        assert path.suffix in declared[cell.format]["extensions"]
        if declared[cell.format].get("unit") in (None, "um", "nm"):
            assert cell.unit == declared[cell.format].get("unit"), path.name
    assert (FORMATS["meshes"].keys(), FORMATS["volumes"].keys()) == (MESH_FORMATS.keys(), VOLUME_FORMATS.keys())


def field_names(title):
    return {name for names in FORMATS["fields"][title] for name in names.split()}


def test_the_declared_fields_are_those_written(tmp_path):
    piece = dendromesh.volume(forked_cell(tmp_path), between="2,4", spines=0.5, nseg=1)
    assert set(piece.segment_table) == field_names("Columns of a table of segments")
    assert {"element", "group", *piece.mapping()} == field_names("Columns of a table of elements")
    mesh = dendromesh.mesh(forked_cell(tmp_path), between="2,4", spines=0.5)
    assert set(mesh.spine_table) == field_names("Columns of a spine table")
    mesh.save(tmp_path / "cell.ply")
    header = (tmp_path / "cell.ply").read_bytes().partition(b"element face")[0].decode()
    assert set(re.findall(r"property \w+ (\w+)", header)) == {"x", "y", "z"} | field_names("PLY vertex attributes")


def test_the_declared_attributes_exist():
    for name, attributes in DECLARED["attributes"]["python"].items():
        instance = INSTANCES[name]()
        assert [each for each in attributes if not hasattr(instance, each)] == []
    assert {name for names in DECLARED["attributes"]["blender"].values() for name in names} - in_source() == set()


def test_the_reference_is_current(bpy):
    writer = runpy.run_path(str(CHECKOUT / "tools" / "write_reference.py"))
    assert sorted(writer["PAGES"]) == [page.name for page in GENERATED]
    stale = [page.name for page in GENERATED if page.read_text("utf-8") != writer["text_of"](page.name)]
    assert stale == [], "run tools/write_reference.py"
