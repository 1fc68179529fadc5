"""A small forked cell as a file, for tests of the ways in rather than of the geometry."""

# The soma lies far from the origin and one branch reaches back to it, so subtracting the soma rounds coordinates.
SOMA = (30.123, 4.5, -2.25)
FORKED_SWC = """\
1 1 30.123 4.5 -2.25 4 -1
2 3 24 4 -2 1 1
3 3 14 3 -1 1 2
4 3 0.01 -4 0.3 0.8 3
5 3 3 11 1 0.8 3
6 2 36 5 -2 0.9 1
7 2 46 6 -3 0.9 6
"""


def forked_cell(folder, name="forked.swc"):
    path = folder / name
    path.write_text(FORKED_SWC)
    return path
