# Each target makes the environment that it needs. docs/development.md describes them.

# The bpy wheels before 5.1 need Python 3.11, and later ones 3.13.
BPY ?= $(if $(shell python3 -V 2>/dev/null | grep ' 3\.13\.'),5.2,4.5)
BPY_PYTHON = $(if $(filter 4.% 5.0,$(BPY)),3.11,3.13)
BPY_LIBRARIES = libgl1 libx11-6 libxext6 libxfixes3 libxi6 libxrender1 libxkbcommon0 libsm6 libice6 libxxf86vm1 libgomp1
GMSH_LIBRARIES = libglu1-mesa libxcursor1 libxft2 libxinerama1 libfontconfig1
BLENDER ?= tools/debian_blender.sh
DEV = .venv-$(BPY)

.PHONY: example test lint zip docs test-versions test-blender test-window clean

example: .venv/ready
	.venv/bin/python examples/first_mesh.py example.ply

test: $(DEV)/ready
	$(DEV)/bin/python -m pytest $(ARGS)

lint: $(DEV)/ready
	$(DEV)/bin/ruff check .
	$(DEV)/bin/ruff format --check .
	PYTHON=$(DEV)/bin/python tools/typecheck.sh

zip: $(DEV)/ready
	$(DEV)/bin/python tools/build_zip.py dist

docs: $(DEV)/ready
	$(DEV)/bin/python tools/write_keywords.py
	$(DEV)/bin/python tools/write_reference.py
	$(DEV)/bin/python tools/tutorial.py

test-versions:
	for version in 4.2 4.5 5.2; do $(MAKE) test BPY=$$version || exit 1; done

test-blender: $(DEV)/ready
	$(DEV)/bin/python tools/pytest_in_blender.py "$(BLENDER)" $(ARGS)

test-window: $(DEV)/ready
	tools/apt_install.sh xvfb xdotool
	BLENDER="$(BLENDER)" $(DEV)/bin/python -m pytest tests/window $(ARGS)

clean:
	rm -rf .venv .venv-* build dist wheels *.egg-info .mypy_cache .pytest_cache .ruff_cache

.venv/ready: pyproject.toml
	test -x .venv/bin/pip || tools/make_venv.sh .venv 3.11 3.13 3
	.venv/bin/python -m pip install --quiet --editable .
	touch $@

$(DEV)/ready: pyproject.toml
	tools/apt_install.sh git $(BPY_LIBRARIES) $(GMSH_LIBRARIES)
	test -x $(DEV)/bin/pip || tools/make_venv.sh $(DEV) $(BPY_PYTHON)
	$(DEV)/bin/python -m pip install --quiet --editable ".[test,lint]" "bpy==$(BPY).*" $(if $(filter 4.%,$(BPY)),"numpy<2")
	touch $@
