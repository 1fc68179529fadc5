"""`dendromesh volume`."""

import json
import shutil
from pathlib import Path

import pytest
import solids
from dendromesh.cli.main import execute
from dendromesh.core.volume import build

SERIES = Path(__file__).parents[1] / "release" / "format1" / "series"


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    solids.needs("tetgen")
    monkeypatch.chdir(tmp_path)
    solids.ball_and_stick(length=8).save("cell.swc")
    solids.cube(2).save("cube.obj")
    shutil.copytree(SERIES, "series")


def volume(line):
    return execute(["volume", *line.split()])


def groups():
    return [group["name"] for group in json.loads(Path("r.json").read_text())["groups"]]


def test_a_tracing_takes_the_flags_of_mesh(capsys):
    assert volume("cell.swc -o a.msh --segments 6 --types soma,axon --msh-version 4.1 --report r.json") == 0
    assert groups() == ["soma", "axon", "soma_membrane", "axon_membrane"]
    assert Path("a.msh").read_text().startswith("$MeshFormat\n4.1")
    assert "axon: tag 3, volume" in capsys.readouterr().out


def test_a_series_takes_the_flags_of_contours():
    assert volume("series -o a.inp --only d1 --bridge 1 --gap 0.05 --box 1 --report r.json") == 0
    assert groups() == ["extracellular", "d1", "box", "d1_membrane"]


def test_a_circuit_says_what_it_left_out(capsys):
    Path("cells.csv").write_text("file,x,y,z\ncell.swc,0,0,0\nabsent.swc,0,0,0\ncell.swc,0,30,0\n")
    assert volume("--circuit cells.csv -o a.xdmf --segments 6 --report r.json") == 0
    assert groups()[:2] == ["cell_0_cell", "cell_2_cell"]
    assert "warning: left out: cells.csv: line 3: absent.swc" in capsys.readouterr().err


def test_a_failed_certificate_is_status_1(monkeypatch, capsys):
    def moving_nodes_out(nodes, tetrahedra, fixed, max_volume):
        nodes[fixed:] += 100
        yield from ()

    monkeypatch.setattr(build, "smooth_steps", moving_nodes_out)
    assert volume("cube.obj -o a.msh --max-volume 0.5 --mesher tetgen") == 1
    assert "a.msh was written but is not certified: inverted tetrahedra" in capsys.readouterr().err


def test_a_batch_resumes_until_an_option_changes(capsys):
    for flags, skipped in (("", 0), ("", 2), ("--msh-version 4.1", 0)):
        assert volume(f"cube.obj cell.swc -o out {flags}") == 0
        assert f"2 certified, 0 failed, {skipped} skipped" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("-o a.msh", "either an input or --circuit"),
        ("cell.swc -o a.ply", "must be one of .msh"),
        ("cell.swc -o a.vtu --msh-version 4.1", "only a .msh file"),
        ("cell.swc -o a.msh --gap 1", "--gap is for a circuit or a contour series"),
        ("cell.swc -o a.msh --only d", "--only is for a contour series"),
        ("cell.swc -o a.msh --morphologies .", "needs --circuit"),
        ("cell.swc -o a.msh --report cell.swc", "named twice"),
        ("series -o a.msh --segments 6", "--segments does not apply"),
        ("series -o out", "no batch"),
        ("cell.swc -o a.msh --bodies cube.obj --report cube.obj", "named twice"),
        ("cell.swc -o a.msh --report a.msh.elements.csv", "named twice"),
        ("cell.swc cube.obj -o a.msh", "needs a folder"),
    ],
)
def test_wrong_usage_is_one_line_and_writes_nothing(capsys, line, words):
    assert volume(line) == 2
    (complaint,) = capsys.readouterr().err.splitlines()
    assert words in complaint
    assert len(list(Path().iterdir())) == 3


def test_a_model_is_one_command_with_its_tables_beside_it(capsys):
    solids.cube(1, (2, 1, 1)).save("nucleus.ply")
    assert (
        volume("cell.swc --around 10 --within 5 --er 0.3 --bodies nucleus.ply --nseg 3 -o a.msh --report r.json") == 0
    )
    assert groups()[3:5] + groups()[-2:] == ["er", "nucleus", "cut_1", "cut_2"]
    assert sorted(path.name for path in Path().glob("a.*")) == ["a.msh", "a.msh.elements.csv", "a.msh.segments.csv"]
    assert "beside it: a.msh.segments.csv" in capsys.readouterr().out


def test_a_batch_is_done_again_when_a_body_or_a_table_changes(capsys):
    for side, removed, skipped in ((1, "", 0), (1, "", 1), (2, "", 0), (2, "out/cell.msh.elements.csv", 0)):
        solids.cube(side).save("nucleus.ply")
        if removed:
            Path(removed).unlink()
        assert volume("cell.swc -o out --segments 6 --bodies nucleus.ply") == 0
        assert f"1 certified, 0 failed, {skipped} skipped" in capsys.readouterr().out
