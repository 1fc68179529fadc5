"""Run a script as on Windows with numpy 1.x, whose default integer has 32 bits, and list the products that are at risk.

    python tests/narrow_integers.py SCRIPT

The package and the script are compiled with their calls and products watched. What numpy makes from Python's integers
is narrowed, as are the sums that would stay narrow. Indices that numpy returns have 64 bits there too.
"""

import ast

import numpy as np
from watching import run_watched

# A product counts as one of indices if both factors pass this. Constants such as 4 corners or 16 levels do not.
LARGE = 64
MAKERS = {"arange", "array", "asarray", "full", "indices", "repeat", "tile", "where"}
SUMS = {"cumsum", "sum", "prod", "cumprod"}
risky = set()


def is_wide(value):
    if isinstance(value, list | tuple):
        return any(map(is_wide, value))
    return value is np.int64 or value is np.intp or getattr(value, "dtype", None) == np.int64


def narrow_call(function, /, *args, **keywords):
    name = getattr(function, "__name__", "")
    owner = getattr(function, "__self__", None)
    if not isinstance(owner, np.ndarray) and getattr(np, name, None) is not function:
        return function(*args, **keywords)
    args = [np.int32 if value is int else value for value in args]
    keywords = {key: np.int32 if value is int else value for key, value in keywords.items()}
    result = function(*args, **keywords)
    # A count or a bound does not decide the type of what is made from it.
    sources = {"arange": [], "full": args[1:], "repeat": args[:1], "tile": args[:1], "where": args[1:]}.get(name, args)
    if name in MAKERS | SUMS and isinstance(result, np.ndarray) and result.dtype == np.int64:
        asked = [value for value in (*args, *keywords.values()) if value is np.int64 or value is np.intp]
        if not is_wide([owner, *sources, *asked, keywords.get("out")]):
            return result.astype(np.int32)
    return result


def watched_product(a, b, place, shift):
    result = a << b if shift else a * b
    is_narrow = getattr(result, "dtype", None) == np.int32 and np.size(result)
    if is_narrow and min(np.max(a), 2.0 ** np.max(b) if shift else np.max(b)) > LARGE:
        risky.add(place)
    return result


class Watch(ast.NodeTransformer):
    def __init__(self, path):
        self.path = path

    def visit_Call(self, node):
        self.generic_visit(node)
        if not isinstance(node.func, ast.Attribute):
            return node
        return ast.Call(ast.Name("narrow_call", ast.Load()), [node.func, *node.args], node.keywords)

    def visit_BinOp(self, node):
        self.generic_visit(node)
        if not isinstance(node.op, ast.Mult | ast.LShift):
            return node
        facts = ast.Constant(f"{self.path}:{node.lineno}"), ast.Constant(isinstance(node.op, ast.LShift))
        return ast.Call(ast.Name("watched_product", ast.Load()), [node.left, node.right, *facts], [])


if __name__ == "__main__":
    run_watched(Watch, [narrow_call, watched_product], risky, "32-bit product")
