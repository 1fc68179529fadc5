"""Every block of commands or Python in the docs runs, in its page's order, on small generated inputs."""

import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import dendromesh
import pytest
from conftest import CHECKOUT, HAS_BLENDER
from dendromesh.cli.main import execute
from pages import WRITTEN, blocks, name_of
from samples import FORKED_SWC
from stacks import circle, write_series
from tracing_files import ASC, save

TUTORIAL = runpy.run_path(str(CHECKOUT / "tools" / "tutorial.py"))
RUN, SHOWN = ("sh", "python"), ("", "text", "mermaid")
QUICK_RENDER = ["--size", "64x64", "--samples", "1"]
MOVING = {"--turntable", "--growth", "--sculpting"}
# FEniCSx has no wheel, so it is the system's own.
PYTHONS = (sys.executable, "/usr/bin/python3")
SPINY_ASC = ASC.replace("(16 0 0 2)\n", "(16 0 0 2)\n  <(15 0 2.2 0.6)>\n", 1)


@pytest.fixture
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("cell.swc", "cells/a.swc", "cells/b.swc"):
        save(tmp_path, FORKED_SWC, name)
    save(tmp_path, SPINY_ASC, "cell.asc")
    save(tmp_path, "file,x,y,z\ncell.swc,0,0,0\ncell.swc,0,0,15\n", "cells.csv")
    save(tmp_path, "node_id,x,y,z,radius,parent_id\n7,0,0,0,1,-1\n9,5,0,0,1,7\n", "nodes.csv")
    save(tmp_path, "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 3 2\nf 1 2 4\nf 2 3 4\nf 3 1 4\n", "other-tool.obj")
    write_series(tmp_path, [{"a1": circle(0, 0, 1, 16), "d1": circle(1.9, 0, 1, 16)}] * 3)
    for path in tmp_path.glob("stack.*"):
        path.rename(path.with_stem("neuropil"))


@pytest.fixture
def scheduler():
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, processes=False, protocol="tcp", **local
    ) as cluster:
        yield cluster.scheduler_address


def program_with(tool):
    """Blender, or a Python that has this module; None if there is none."""
    if tool == "blender":
        return shutil.which(os.environ.get("BLENDER", "blender"))
    probe = f"import importlib.util, sys; sys.exit(not importlib.util.find_spec({tool!r}))"
    found = (each for each in PYTHONS if shutil.which(each) and subprocess.run([each, "-c", probe]).returncode == 0)
    return next(found, None)


def run_program(*words):
    done = subprocess.run(words, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stdout + done.stderr


def run_command(line, tool, request):
    if "$ADDRESS" in line:
        line = line.replace("$ADDRESS", request.getfixturevalue("scheduler"))
    program, *words = shlex.split(line, comments=True)
    if program != "dendromesh":
        # Scripts run from the checkout, since they find the add-on by their own place.
        words = [str(CHECKOUT / word) if word.endswith(".py") else word for word in words]
        run_program({"python": sys.executable, "blender": tool}[program], *words)
        return
    if words[0] == "render":
        words += QUICK_RENDER + (["--frames", "2"] if MOVING & set(words) else [])
    assert execute(words) == 0, line
    if "-o" in words and "--split" not in words:
        assert Path(words[words.index("-o") + 1]).exists(), line


@pytest.mark.parametrize("page", WRITTEN, ids=name_of)
def test_every_block_is_run_or_says_why_not(page):
    assert len(blocks(page)) * 2 == page.read_text("utf-8").count("```")
    assert [block for block in blocks(page) if not block.mark and block.language not in RUN + SHOWN] == []


def has_examples(page):
    return page != TUTORIAL["PAGE"] and any(each.language in RUN and each.mark != "not run" for each in blocks(page))


@pytest.mark.parametrize("page", list(filter(has_examples, WRITTEN)), ids=name_of)
def test_the_examples_run(page, inputs, bpy, request):
    names, missing = {"dendromesh": dendromesh, "bpy": bpy}, []
    for block in blocks(page):
        tool = program_with(block.note) if block.mark == "needs" else None
        if block.mark == "file":
            Path(block.note).write_text(block.code, "utf-8")
        elif block.mark == "not run" or block.language not in RUN:
            continue
        elif block.mark == "needs" and not tool:
            missing.append(block.note)
        elif block.language == "sh":
            for line in block.code.splitlines():
                run_command(line, tool, request)
        elif tool:
            run_program(tool, "-c", block.code)
        else:
            exec(compile(block.code, page.name, "exec"), names)
    if missing:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"the other examples need {' and '.join(missing)}")


def wording(text):
    """Figures differ a little between versions of numpy."""
    return re.sub(r"[-+]?\d[\d,.]*", "0", text).split()


@pytest.mark.skipif(not HAS_BLENDER, reason="the tutorial renders")
def test_the_tutorial_prints_what_it_shows(tmp_path):
    for step in TUTORIAL["STEP"].finditer(TUTORIAL["PAGE"].read_text("utf-8")):
        language, code, shown = step.groups()
        printed = TUTORIAL["run_step"](language, re.sub(r"--size \d+x\d+", "--size 96x96", code), tmp_path)
        assert shown is None or wording(printed) == wording(shown), "run tools/tutorial.py"
    assert {path.name for path in tmp_path.iterdir()} >= {"cell.ply", "cell.json", "plots.png", "whole.png", "soma.png"}
