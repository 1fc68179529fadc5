"""Run the script that the command line names, with its code and the package's rewritten to be watched."""

import ast
import builtins
import sys
from importlib.machinery import SourceFileLoader
from pathlib import Path


def run_watched(transformer, functions, found, label):
    """`transformer(path)` rewrites a file to call `functions`, which add places to `found`. Exits 1 if they do."""

    def watched_code(path):
        tree = transformer(path).visit(ast.parse(Path(path).read_bytes()))
        return compile(ast.fix_missing_locations(tree), path, "exec")

    plain = SourceFileLoader.get_code
    SourceFileLoader.get_code = lambda loader, name: (
        watched_code(loader.path) if name.partition(".")[0] == "dendromesh" else plain(loader, name)
    )
    vars(builtins).update({function.__name__: function for function in functions})
    exec(watched_code(sys.argv[1]), {"__name__": "__main__"})
    print(*(f"{label} at {place}" for place in sorted(found)), sep="\n", flush=True)
    from dendromesh.scene.blender import exit_process

    exit_process(bool(found))
