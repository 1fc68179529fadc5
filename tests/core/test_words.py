from dendromesh.core.words import first_few


def test_a_long_list_is_cut_short_and_says_by_how_much():
    assert first_few(["a", "b"], 2) == "a, b"
    assert first_few(range(1202), 2) == "0, 1 and 1,200 more"
