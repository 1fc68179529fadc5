"""A mesher that is missing, crashes, hangs or is cancelled. Stand-in modules on the path play the part."""

import os
import time

import dendromesh
import pytest
import solids
from dendromesh.api.volumes import volume_steps
from dendromesh.core.volume import meshers


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    def install(name, code):
        (tmp_path / f"{name}.py").write_text(code)
        monkeypatch.syspath_prepend(tmp_path)

    return install


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("import os; os._exit(70)", "gmsh crashed with status 70"),
        ("raise OSError('libGLU.so.1:\\ncannot open')", "gmsh cannot be loaded: libGLU.so.1: cannot open"),
        ("def initialize(*a, **k): raise Exception('no good')", "gmsh failed: no good"),
    ],
)
def test_a_failure_is_one_line(stand_in, code, words):
    stand_in("gmsh", code)
    with pytest.raises(dendromesh.DendromeshError, match=f"^the mesh: {words}$"):
        dendromesh.volume(solids.cube(), mesher="gmsh")


def test_a_hang_ends_at_the_time_limit(stand_in):
    stand_in("gmsh", "import time; time.sleep(1000)")
    with pytest.raises(dendromesh.DendromeshError, match=r"gmsh did not finish in 0\.3 s"):
        dendromesh.volume(solids.cube(), mesher="gmsh", time_limit=0.3)


def test_tetgen_takes_over_and_the_report_says_so(stand_in):
    solids.needs("tetgen")
    stand_in("gmsh", "import os; os._exit(70)")
    report = dendromesh.volume(solids.cube()).report
    assert (report["certified"], report["mesher"]) == (True, "tetgen")
    assert report["mesher_failures"] == ["gmsh crashed with status 70"]


def test_with_no_mesher_the_error_names_the_extra(monkeypatch):
    monkeypatch.setattr(meshers, "find_spec", lambda name: None)
    with pytest.raises(dendromesh.DendromeshError, match='install the extra "volume"'):
        dendromesh.volume(solids.cube())


@pytest.mark.skipif(os.name != "posix", reason="looks for the process with a null signal")
def test_cancelling_stops_the_mesher_and_removes_its_files(stand_in, tmp_path):
    note = tmp_path / "note"
    stand_in(
        "gmsh", f"import os, time\nprint(os.getpid(), os.getcwd(), file=open({str(note)!r}, 'w'))\ntime.sleep(1000)"
    )
    steps, deadline = volume_steps(solids.cube()), time.monotonic() + 100
    while not (note.exists() and note.read_text()):
        next(steps)
        assert time.monotonic() < deadline
    steps.close()
    pid, folder = note.read_text().strip().split(" ", 1)
    assert not os.path.exists(folder)
    with pytest.raises(ProcessLookupError):
        os.kill(int(pid), 0)


def test_tetgen_goes_first_on_long_triangles():
    solids.needs("gmsh", "tetgen")
    assert [dendromesh.volume(solids.rod(40), stretch=stretch).report["mesher"] for stretch in (1, 4)] == [
        "gmsh",
        "tetgen",
    ]
