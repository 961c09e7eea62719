import numpy as np
import pytest
from words import all_words, periodic_word, skip_set, without

from overshift.codec import InputError, read_vector, stitch


def is_subsequence(short, long):
    rest = iter(long)
    return all(item in rest for item in short)


def test_the_first_symbol_is_most_significant():
    assert read_vector([3, 0, 1, 2], q=4, ell=3).tolist() == [3 * 16 + 1, 4 + 2]


@pytest.mark.parametrize("kind", [list, tuple, bytes, lambda w: np.array(w, np.uint8)])
def test_any_integer_sequence_is_a_word(kind):
    assert read_vector(kind([3] * 7), q=4, ell=6).tolist() == [4095, 4095]


def test_a_word_shorter_than_the_window_has_no_reads():
    assert read_vector([1, 0], q=2, ell=3).tolist() == stitch([], q=2, ell=3).tolist() == []


@pytest.mark.parametrize(("q", "ell"), [(2, 1), (2, 4), (3, 2), (4, 6), (2, 62), (2**31, 2)])
def test_stitching_undoes_reading(q, ell):
    word = periodic_word(np.random.default_rng(0), q, 100)
    assert np.array_equal(stitch(read_vector(word, q, ell), q, ell), word)


@pytest.mark.parametrize(("q", "ell"), [(2, 2), (2, 3), (3, 2)])
def test_two_reads_stitch_to_the_shortest_word_that_shows_both(q, ell):
    shortest = {}
    for length in range(2 * ell, ell, -1):
        for word in all_words(q, length):
            shortest[tuple(read_vector(word, q, ell)[[0, -1]])] = word
    assert len(shortest) == q ** (2 * ell)
    for pair, word in shortest.items():
        assert tuple(stitch(pair, q, ell)) == word


@pytest.mark.parametrize(("q", "ell"), [(2, 2), (2, 4), (3, 3), (4, 6)])
def test_t_skips_hide_at_most_t_symbols(q, ell):
    rng = np.random.default_rng(1)
    for t in list(range(8)) * 10:
        word = periodic_word(rng, q, 40)
        reads = read_vector(word, q, ell)
        kept = without(reads, skip_set(rng, len(reads), t))
        y = stitch(kept, q, ell)
        assert len(word) - t <= len(y)
        assert is_subsequence(y, word)
        assert is_subsequence(kept, read_vector(y, q, ell))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: read_vector([0, 2], 2, 2), r"word\[1\] is 2"),
        (lambda: read_vector([0.5], 2, 2), "integers"),
        (lambda: read_vector([[0, 1]], 2, 2), "flat"),
        (lambda: stitch([3, -1], 2, 2), r"reads\[1\] is -1"),
        (lambda: stitch([0], 1, 2), "q must"),
        (lambda: stitch([0], 2, 0), "ell must"),
        (lambda: stitch([0], 4, 32), "lower ell"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
