"""What a user reads about each public name: its help, its example, and an editor's completion."""

import doctest
import inspect
import runpy
import shutil

import dendromesh
import pytest
from conftest import CHECKOUT
from dendromesh.api.recipes import option_names
from samples import forked_cell

WRITER = runpy.run_path(str(CHECKOUT / "tools" / "write_keywords.py"))
PUBLIC = {name: getattr(dendromesh, name) for name in dendromesh.__all__}
FUNCTIONS = {name: each for name, each in PUBLIC.items() if inspect.isfunction(each)}
METHODS = {
    f"{name}.{method}": getattr(each, method)
    for name, each in PUBLIC.items()
    if inspect.isclass(each)
    for method in vars(each)
    if method in ("save", "meshes", "from_polygons")
}


@pytest.mark.parametrize("name", FUNCTIONS | METHODS)
def test_help_has_the_parameters_the_result_and_an_example(name):
    function = (FUNCTIONS | METHODS)[name]
    signature, text = inspect.signature(function), inspect.getdoc(function)
    described = {line.split()[0].strip("*:") for line in text.splitlines() if line.startswith("    ") and line.strip()}
    assert set(signature.parameters) - described - {"self"} == set()
    assert "Returns:" in text or signature.return_annotation is None
    assert ">>> " in text


@pytest.mark.parametrize("name", FUNCTIONS)
def test_no_function_hides_its_options(name):
    parameters = inspect.signature(FUNCTIONS[name]).parameters.values()
    assert [each.name for each in parameters if each.kind == each.VAR_KEYWORD] == []


@pytest.mark.parametrize("name", [name for name, each in (PUBLIC | METHODS).items() if ">>> " in (each.__doc__ or "")])
def test_the_example_runs(name, tmp_path, monkeypatch, request):
    if name == "render":
        request.getfixturevalue("bpy")
    shutil.copytree(CHECKOUT / "tests" / "release" / "format1", tmp_path, dirs_exist_ok=True)
    forked_cell(tmp_path, "cell.swc")
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc((PUBLIC | METHODS)[name])
    example = doctest.DocTestParser().get_doctest(text, {"dendromesh": dendromesh}, name, None, 0)
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example).failed == 0


def test_mesh_shows_the_options_of_every_method():
    shown = inspect.signature(dendromesh.mesh).parameters
    assert {name for method in ("sculpt", "skin", "tess") for name in option_names(method)} <= set(shown)
    assert shown["segments"].default == 10
    assert "segments (int; default 10; method 'sculpt'): Vertices around a neurite." in dendromesh.mesh.__doc__


def test_the_keywords_for_editors_are_those_declared():
    assert WRITER["TARGET"].read_text("utf-8") == WRITER["source"](), "run tools/write_keywords.py"
    for name, function in WRITER["functions_with_options"]().items():
        assert WRITER["class_name"](name) in str(function.__annotations__["options"])
