"""What holds for every kind of tracing: one cell from them all, units, several cells, folders and refusals."""

import gzip
import json
import re

import dendromesh
import numpy as np
import pytest
from dendromesh.core.errors import InputError, LimitError
from dendromesh.core.formats.tracings.files import holds_tracing
from dendromesh.core.morphology.model import scaled
from exchange_files import (
    ATTRIBUTES,
    CATMAID,
    CATMAID_CSV,
    CATMAID_NODES,
    MOUSELIGHT,
    NEUPRINT,
    NEUPRINT_CSV,
    NEUPRINT_TABLE,
    NEUROML,
    TEXTS,
    mouselight_neuron,
    nml,
    precomputed,
    skeleton_bytes,
    thing,
)
from tracing_files import ASC, H5_POINTS, H5_STRUCTURE, SWC, SWC_ROWS, save

TYPES, SOMA_ONLY, UNTYPED = [row[1] for row in SWC_ROWS], [1] + [0] * 6, [0] * 7
KINDS = {
    "neuroml.cell.nml": ("um", TYPES),
    "snt.traces": ("um", TYPES),
    "knossos.nml": ("nm", SOMA_ONLY),
    "mouselight.json": ("um", TYPES),
    "catmaid.json": ("nm", SOMA_ONLY),
    "catmaid.csv": ("nm", UNTYPED),
    "neuprint.json": (None, UNTYPED),
    "neuprint.csv": (None, UNTYPED),
}
SAVED = {
    "plain": str.encode,
    "gzip": lambda text: gzip.compress(text.encode()),
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
}


def assert_is_the_cell(cell, types=TYPES):
    table = np.array(SWC_ROWS)
    np.testing.assert_allclose(np.column_stack([cell.points, cell.radii]), table[:, 2:6])
    assert (cell.parents.tolist(), cell.types.tolist()) == ([-1, 0, 1, 2, 2, 0, 5], types)


@pytest.mark.parametrize("way", SAVED)
@pytest.mark.parametrize("name", KINDS)
def test_every_kind_gives_the_same_cell(tmp_path, name, way):
    path = save(tmp_path, SAVED[way](TEXTS[name]), name)
    cell = dendromesh.load(path)
    assert_is_the_cell(cell, KINDS[name][1])
    assert (cell.unit, cell.format, cell.repairs) == (KINDS[name][0], name.partition(".")[0], ())
    assert holds_tracing(path)


RECORDS = [dict(zip(NEUPRINT_TABLE["columns"], row, strict=True)) for row in NEUPRINT_TABLE["data"]]
LAYOUTS = {
    "records": json.dumps(RECORDS),
    "columns": json.dumps({key: {at: row[key] for at, row in enumerate(RECORDS)} for key in RECORDS[0]}),
    "pandas' index": "".join(f"{at - 1 if at else ''},{row}\n" for at, row in enumerate(NEUPRINT_CSV.split())),
    "catmaid's many": json.dumps({"skeletons": {"77": [CATMAID_NODES, [], {}]}}),
    "catmaid's older": json.dumps(["a name", CATMAID_NODES, {}, [], []]),
    "named in quotes": "neuron," + CATMAID_CSV.replace("\n77", '\n"cell #3, left",77'),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_tables_in_other_layouts(tmp_path, layout):
    path = save(tmp_path, LAYOUTS[layout], "cell.csv")
    assert_is_the_cell(dendromesh.load(path), UNTYPED)
    assert holds_tracing(path)


def test_catmaid_keeps_long_ids_and_has_no_radius_for_minus_one(tmp_path):
    big = 2**60 + 1
    nodes = [[big, None, 9, 0, 0, 0, 900, 5], [big + 2, big, 9, 5000, 0, 0, -1, 5]]
    table = f"treenode_id,parent_id,x,y,z,radius\n{big},,0,0,0,900\n{big + 2},{big},5000,0,0,-1\n"
    for text in json.dumps([nodes, [], {}]), table:
        cell = dendromesh.load(save(tmp_path, text))
        assert (cell.ids.tolist(), cell.parents.tolist(), cell.radii.tolist()) == ([big, big + 2], [-1, 0], [900, 0])


def test_mouselights_fork_and_tip_codes_are_no_types(tmp_path):
    text = re.sub(r'("structureIdentifier": )[23]', r"\g<1>6", MOUSELIGHT)
    assert_is_the_cell(dendromesh.load(save(tmp_path, text)))


def test_precomputed_skeletons_take_their_info_files_transform(tmp_path):
    assert_is_the_cell(plain := dendromesh.load(precomputed(tmp_path)))
    cell = dendromesh.load(precomputed(tmp_path, transform=[0, -8, 0, 100, 8, 0, 0, 200, 0, 0, 8, 300]))
    assert (cell.points[0].tolist(), cell.unit) == ([110, 204, 300], "nm")
    assert cell.radii == pytest.approx(8 * plain.radii)


def test_a_precomputed_skeleton_alone_is_read_only_in_the_usual_layout(tmp_path):
    assert_is_the_cell(dendromesh.load(save(tmp_path, skeleton_bytes(ATTRIBUTES[1:]), "5")))
    with pytest.raises(InputError, match="put its info file beside it"):
        dendromesh.load(save(tmp_path, skeleton_bytes(), "5"))


@pytest.mark.parametrize(
    ("info", "message"),
    [
        ({"vertex_attributes": []}, "take 140 bytes, but the file has 217"),
        (
            {"vertex_attributes": [{"id": "a", "data_type": "object"}]},
            "info: vertex_attributes: each needs a data_type",
        ),
        ({"transform": [1, 2]}, "info: transform: it must be 12 numbers"),
        ({"sharding": {"shard_bits": 1}}, "sharded Neuroglancer skeletons are not read"),
    ],
)
def test_an_info_file_that_does_not_fit_is_named(tmp_path, info, message):
    with pytest.raises(InputError, match=message):
        dendromesh.load(precomputed(tmp_path, **info))


def two_precomputed(folder):
    precomputed(folder, "8")
    return precomputed(folder, "10").with_name("info")


SEVERAL = {
    "mouselight": (
        lambda at: save(at, json.dumps({"neurons": [mouselight_neuron(name) for name in "ab"]})),
        ["a", "b"],
    ),
    "neuroml": (lambda at: save(at, re.sub(r"(?s)<cell.*</cell>", r"\g<0>\g<0>", NEUROML)), ["c0 1", "c0 2"]),
    "knossos": (lambda at: save(at, nml(thing(SWC_ROWS, "a"), thing(SWC_ROWS, "b"))), ["a", "b"]),
    "catmaid": (lambda at: save(at, CATMAID_CSV + CATMAID_CSV.partition("\n")[2].replace("77", "9")), ["77", "9"]),
    "precomputed": (two_precomputed, ["8", "10"]),
}


@pytest.mark.parametrize("kind", SEVERAL)
def test_a_file_gives_all_its_cells_or_the_one_chosen(tmp_path, kind):
    write, names = SEVERAL[kind]
    both = dendromesh.load(path := write(tmp_path))
    assert (list(both.cells), len(set(both.ids)), [each.kind for each in both.repairs]) == (
        names,
        14,
        ["several_cells"],
    )
    for choice in names[1], 2:
        cell = dendromesh.load(path, cell=choice)
        assert_is_the_cell(cell, both.types[7:].tolist())
        assert (cell.ids.tolist(), cell.cells, cell.repairs, cell.unit) == (
            both.ids[7:].tolist(),
            {names[1]: [0]},
            (),
            both.unit,
        )
    with pytest.raises(InputError, match=f"there is no cell 'z'; its cells are '{names[0]}', '{names[1]}'"):
        dendromesh.load(path, cell="z")


def test_an_hdf5_container_gives_its_cells(tmp_path):
    with pytest.importorskip("h5py").File(path := tmp_path / "merged.h5", "w") as file:
        for name, shift in ("a", 0), ("deep/b", 100):
            file[f"{name}/points"], file[f"{name}/structure"] = np.add(H5_POINTS, (shift, 0, 0, 0)), H5_STRUCTURE
    cell = dendromesh.load(path, cell="deep/b")
    assert (len(cell), cell.points[0].tolist(), [each[0, 0] for each in cell.outlines]) == (10, [100, 0, 0], [105])


def test_spines_follow_their_dendrite_through_selection_and_scaling(tmp_path):
    cell = dendromesh.load(save(tmp_path, ASC.replace("; Root", "<(6 2 0 1)>").replace("5 1)", "5 1) <(-18 3 5 0.5)>")))
    axon = scaled(dendromesh.select(cell, "axon"), (1000, 1000, 1000))
    assert axon.points[axon.spines.samples].tolist() == [[-18_000, 0, 5000]]
    assert (axon.spines.heads.tolist(), axon.spines.diameters.tolist()) == ([[-18_000, 3000, 5000]], [500])
    assert [(repair.kind, repair.count) for repair in axon.repairs] == [("skipped_spines", 1), ("soma_left_out", 1)]


@pytest.mark.parametrize(("scale", "unit"), [(1, "nm"), (0.001, "um"), ((1, 1, 2), "nm"), (3, None)])
def test_the_unit_is_named_after_scaling(tmp_path, scale, unit):
    assert dendromesh.info(save(tmp_path, CATMAID), scale=scale)["unit"] == unit


def test_the_unit_survives_saving_as_swc(tmp_path):
    dendromesh.load(save(tmp_path, CATMAID)).save(tmp_path / "saved.swc")
    assert dendromesh.load(tmp_path / "saved.swc").unit == "nm"


def test_a_folders_other_files_are_no_tracings(tmp_path):
    others = {
        "cell.report.json": json.dumps(dendromesh.info(save(tmp_path, SWC))),
        "summary.csv": "source,faces\ncell.swc,9\n",
        "circuit.csv": "id,morphology,x,y,z\n1,cell.swc,0,0,0\n",
        "kdr.channel.nml": '<neuroml><ionChannel id="kdr"/></neuroml>',
        "._cell.swc": SWC,
        "2024": "notes",
    }
    assert [name for name, text in others.items() if holds_tracing(save(tmp_path, text, name))] == []
    assert holds_tracing(precomputed(tmp_path / "skeletons")) and not holds_tracing(tmp_path / "skeletons" / "info")


REFUSED = {
    ("a.txt", "create soma\nsoma {\n  pt3dadd(0, 0, 0, 5)\n}\n"): "a NEURON hoc file.*xyz2swc",
    ("a.swc", "# vtk DataFile Version 3.0\nPOINTS 2 float\n1 1 0 0 0 1 -1\n"): "a VTK file.*xyz2swc",
    ("a.txt", "# AmiraMesh 3D ASCII 2.0\n"): "an Amira file.*xyz2swc",
    ("a.DAT", "\x01\x00V3\x00\x02"): "a binary Neurolucida file.*as ASC or XML",
    ("a.xml", '<neuroml xmlns="http://morphml.org/neuroml/schema"/>'): "NeuroML 1.*NeuroML 2",
    ("a.jser", '{"sections": []}'): "a series of sections.*dendromesh contours",
}


@pytest.mark.parametrize(("file", "message"), REFUSED.items(), ids=REFUSED.values())
def test_known_kinds_are_refused_by_name_with_a_way_on(tmp_path, file, message):
    with pytest.raises(InputError, match=f"this is {message}"):
        dendromesh.load(save(tmp_path, file[1], file[0]))


def test_a_tracing_is_read_whatever_its_name_or_comments_say(tmp_path):
    assert_is_the_cell(dendromesh.load(save(tmp_path, "# from pt3dadd(x, y, z, d)\n" + SWC, "cell.dat")))


BAD_JSON = {
    NEUPRINT[:60]: "line 8: broken JSON",
    NEUPRINT.replace("16.5", '"far"'): "row 3: x is 'far'; expected a finite number",
    MOUSELIGHT.replace('"parentNumber": 2', '"parentNumber": 9', 1): "neuron 1, axon sample 3: parent 9 of sample 3",
    json.dumps([[CATMAID_NODES[0], [2, 1]], [], {}]): "node 2: it does not have the 7 columns needed",
    '{"neurons": []}': "this JSON holds no tracing",
    '{"faces": 9}': "this JSON holds no tracing",
}


@pytest.mark.parametrize(("content", "message"), BAD_JSON.items(), ids=BAD_JSON.values())
def test_bad_json_names_the_place_and_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=re.escape(f"cell.swc: {message}")):
        dendromesh.load(save(tmp_path, content))


def test_deep_json_is_refused(tmp_path):
    with pytest.raises(LimitError, match="nests deeper"):
        dendromesh.load(save(tmp_path, "[" * 200_000))
