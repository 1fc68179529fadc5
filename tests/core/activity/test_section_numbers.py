"""Section numbers, against NEURON's Import3d and MorphIO themselves."""

import dendromesh
import numpy as np
import pytest
from dendromesh.api.tracings import skeleton_of
from dendromesh.core.activity.sections import neuron_sections, section_numbers
from dendromesh.core.activity.segments import segment_counts, segment_sizes
from neuron_import import difference, neuron_reads, neuron_segments

SOMATA = {
    "one point": [(1, 0, 0, 0, 5, -1)],
    "three points": [(1, 0, 0, 0, 5, -1), (1, 0, -5, 0, 5, 0), (1, 0, 5, 0, 5, 0)],
    "three points, too near": [(1, 0, 0, 0, 5, -1), (1, 0, -3, 0, 5, 0), (1, 0, 3, 0, 5, 0)],
    "chain": [(1, 0, step, 0, 4, step - 1) for step in range(4)],
    "branched": [(1, 0, 0, 0, 4, -1), (1, 0, 2, 0, 4, 0), (1, 1, 3, 0, 3, 1), (1, -1, 3, 0, 3, 1)],
    "none": [(3, 0, 0, 0, 1, -1)],
}
# The chance of each odd trait, at each sample.
TRAITS = {
    "plain": {},
    "rows out of order": {"jump": 0.7},
    "stems that fork at once": {"jump": 0.4, "early": 0.8},
    "repeated points": {"repeat": 0.4, "jump": 0.4},
    "changes of type": {"retype": 0.3},
    "all at once": {"jump": 0.4, "early": 0.4, "repeat": 0.2, "retype": 0.15},
}


def random_swc(soma, random, jump=0.15, early=0, repeat=0, retype=0):
    rows = list(soma)
    for row in range(len(soma), 30):
        parent = row - 1
        if row == len(soma) or random.random() < jump:
            near_soma = [at for at, each in enumerate(rows) if each[5] < len(soma)]
            parent = random.choice(near_soma) if row == len(soma) or random.random() < early else random.integers(row)
        kind = rows[parent][0]
        if kind == 1 or random.random() < retype:
            kind = random.choice([0, 2, 3, 4, 7, -1])
        step = random.integers(1, 999, 3) / 100 * (random.random() >= repeat)
        rows.append((kind, *np.add(rows[parent][1:4], step).round(2), 1, parent))
    return "".join(f"{2 * row + 1} {' '.join(map(str, each[:5]))} {2 * each[5] + 1}\n" for row, each in enumerate(rows))


def random_branch(random, start, depth):
    """A branch may repeat its fork, have no length, or have no sibling."""
    steps = random.integers(1, 99, (random.integers(1, 4), 3)) * (random.random((1, 1)) > 0.25)
    steps[0] *= random.integers(2)
    points = start + np.cumsum(steps, axis=0)
    children = [random_branch(random, points[-1], depth - 1) for _ in range(random.integers(4) if depth else 0)]
    return "".join(f"({x} {y} {z} 1)\n" for x, y, z in points) + ("(\n" + "|\n".join(children) + ")\n") * bool(children)


def outline(x, z):
    return f'("CellBody" (CellBody)\n({x + 6} 0 {z} 0)\n({x} 4 {z} 0)\n({x - 6} 0 {z} 0)\n({x} -4 {z} 0)\n)\n'


@pytest.mark.parametrize("trait", TRAITS)
@pytest.mark.parametrize("soma", SOMATA)
def test_swc_is_numbered_as_neuron_numbers_it(tmp_path, soma, trait):
    pytest.importorskip("neuron")
    for seed in range(4):
        (path := tmp_path / f"{seed}.swc").write_text(
            random_swc(SOMATA[soma], np.random.default_rng(seed), **TRAITS[trait])
        )
        assert difference(path, neuron_reads(path)) == "", seed


@pytest.mark.parametrize(
    "body",
    ["", outline(0, 0), outline(0, 0) + outline(1, 2), outline(0, 0) + outline(-50, 0)],
    ids=["none", "one", "stack", "two"],
)
def test_asc_is_numbered_as_neuron_numbers_it(tmp_path, body):
    pytest.importorskip("neuron")
    for seed in range(8):
        random = np.random.default_rng(seed)
        kinds = random.choice(["(Apical)", "(Dendrite)", "(Axon)", "(Color Red)"], 4)
        trees = [
            f"( {kind}\n({at} 5 0 1)\n{random_branch(random, np.array([at, 6, 0]), 3)})\n"
            for at, kind in enumerate(kinds)
        ]
        (path := tmp_path / f"{seed}.asc").write_text("".join([trees[0], body, *trees[1:]]))
        assert difference(path, neuron_reads(path)) == "", seed


@pytest.mark.parametrize("seed", range(4))
def test_hdf5_is_numbered_as_morphio_numbers_it(tmp_path, seed):
    morphio, h5py = pytest.importorskip("morphio"), pytest.importorskip("h5py")
    random = np.random.default_rng(seed)
    points, structure, tips = [(1, 0, 0, 0), (0, 1, 0, 0), (-1, 0, 0, 0), (0, -1, 0, 0)], [(0, 1, -1)], [(1, 1, 1, 1)]
    for section in range(1, 25):
        parent = 0 if section < 4 else random.integers(1, section)
        structure.append((len(points), structure[parent][1] if parent else random.integers(2, 5), parent))
        tips.append((*np.add(tips[parent][:3], random.integers(1, 30, 3)), 1))
        points += [tips[parent], tips[-1]]
    with h5py.File(path := tmp_path / "cell.h5", "w") as file:
        file["points"], file["structure"] = np.array(points, np.float32), np.array(structure, np.int32)
    tracing = dendromesh.load(path)
    numbers = section_numbers(tracing)
    theirs = morphio.Morphology(path, morphio.Option.nrn_order).sections
    assert numbers[0] == 0 and numbers.max() == len(theirs)
    for number, section in enumerate(theirs, 1):
        assert np.array_equal(tracing.points[numbers == number], section.points)


@pytest.mark.parametrize("trait", TRAITS)
@pytest.mark.parametrize("soma", SOMATA)
def test_segments_have_neurons_own_areas_and_volumes(tmp_path, soma, trait):
    pytest.importorskip("neuron")
    for seed in range(3):
        (path := tmp_path / f"{seed}.swc").write_text(
            random_swc(SOMATA[soma], np.random.default_rng(seed), **TRAITS[trait])
        )
        sections = neuron_sections(dendromesh.load(path))
        counts = segment_counts(sections, None, 1.7)
        names, sizes = neuron_segments(path, counts.tolist())
        assert sections.names == names
        assert np.column_stack(segment_sizes(sections, counts)) == pytest.approx(sizes, rel=1e-3, abs=1e-5), seed


def test_a_dropped_stem_gives_its_sample_to_the_soma():
    points = [(0, 0, 0), (0, 0, 0), (9, 0, 0), (9, 5, 0), (0, 9, 0), (0, 20, 0)]
    tracing = dendromesh.Morphology(points, 1, [-1, 0, 1, 2, 0, 4], [1, 2, 3, 3, 0, 0])
    assert section_numbers(tracing).tolist() == [1, 1, 2, 2, 0, 0]
    located = neuron_sections(tracing).locate(np.array([3, 5, 4]), np.array([0.5, 1, 0]), np.array([3, 0, 1]))
    assert located[0].tolist() == [2, 0, 1] and located[1][:2] == pytest.approx([11.5 / 14, 1])


def test_ids_that_neuron_cannot_read_are_taken_depth_first():
    points = [(0, 0, 0), (9, 0, 0), (20, 0, 0), (0, 9, 0), (0, 20, 0)]
    tracing = dendromesh.Morphology(points, 1, [-1, 0, 1, 0, 3], [1, 3, 3, 3, 3], ids=[9, 4, 1, 3, 2])
    assert section_numbers(tracing).tolist() == [0, 2, 2, 1, 1]


def test_a_tracing_that_cleaning_turned_round_keeps_its_files_numbers():
    points = [(-30, 0, 0), (-20, 0, 0), (-10, 0, 0), (0, 0, 0), (10, 0, 0), (20, 0, 0)]
    filed = dendromesh.Morphology(points, [1, 1, 1, 5, 1, 1], np.arange(6) - 1, [3, 3, 3, 1, 3, 3])
    cleaned = skeleton_of(filed).traced
    assert cleaned.parents[3] == -1
    assert section_numbers(cleaned).tolist() == section_numbers(filed).tolist() == [1, 1, 1, 0, 2, 2]
    section, place = neuron_sections(cleaned).locate(np.array([0, 1]), np.array([1, 0.5]), np.array([3, 3]))
    assert (section.tolist(), place.tolist()) == ([1, 1], [0, 0.75])
