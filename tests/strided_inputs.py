"""Run a script, and list the places where a strided array reaches a function that then rounds at random.

    python tests/strided_inputs.py SCRIPT

With AVX-512, numpy 1.26 has two versions of these functions, which round differently. It takes the scalar one if input
and output overlap, and it overestimates where a strided input ends, so the choice depends on where the output lands.
Only the arrays' layout is looked at here, so any processor and any numpy find the same places.
"""

import ast

import numpy as np
from watching import run_watched

FICKLE = {
    *(np.tan, np.arcsin, np.arccos, np.arctan, np.arctan2),
    *(np.sinh, np.cosh, np.tanh, np.arcsinh, np.arccosh, np.arctanh),
    *(np.exp, np.exp2, np.expm1, np.log, np.log2, np.log10, np.log1p, np.cbrt, np.power),
}
# The operator turns these into other functions, which are exact.
EXACT_POWERS = (-1, 0, 0.5, 1, 2)
strided = set()


def check(operands, place):
    arrays = [each for each in operands if isinstance(each, np.ndarray)]
    in_one_order = any(all(each.flags[order] for each in arrays) for order in "CF")
    if not in_one_order and any(np.asarray(each).dtype.kind == "f" for each in operands):
        strided.add(place)


def watched_function(function, place):
    if function is np.angle:
        # It hands the real and imaginary parts, which are strided, to arctan2.
        strided.add(place)
    if not isinstance(function, np.ufunc) or function not in FICKLE:
        return function

    def call(*operands, **keywords):
        check([*operands, keywords.get("out", 0)], place)
        return function(*operands, **keywords)

    return call


def watched_power(base, exponent, place):
    if not (np.isscalar(exponent) and exponent in EXACT_POWERS):
        check([base, exponent], place)
    return base**exponent


class Watch(ast.NodeTransformer):
    def __init__(self, path):
        self.path = path

    def call(self, name, node, *arguments):
        return ast.Call(ast.Name(name, ast.Load()), [*arguments, ast.Constant(f"{self.path}:{node.lineno}")], [])

    def visit_Call(self, node):
        self.generic_visit(node)
        if isinstance(node.func, ast.Attribute):
            node.func = self.call("watched_function", node, node.func)
        return node

    def visit_BinOp(self, node):
        self.generic_visit(node)
        return self.call("watched_power", node, node.left, node.right) if isinstance(node.op, ast.Pow) else node


if __name__ == "__main__":
    run_watched(Watch, [watched_function, watched_power], strided, "strided input")
