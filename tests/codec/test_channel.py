import numpy as np
import pytest
from words import periodic_word

from overshift.codec import InputError, PythonChecker, Streams, read_vector, stitch
from overshift.codec.batches import check


def test_the_first_symbol_is_most_significant():
    assert read_vector([0, 1, 2, 3], q=4, ell=3).tolist() == [6, 27]


def test_stitching_restores_a_visible_skip_and_not_a_hidden_one():
    word = [1, 0, 1, 1, 0, 0, 0, 0, 1]
    reads = read_vector(word, q=2, ell=4)
    assert stitch(np.delete(reads, 1), q=2, ell=4).tolist() == word
    assert stitch(np.delete(reads, 4), q=2, ell=4).tolist() == [1, 0, 1, 1, 0, 0, 0, 1]


def test_a_symbol_outside_the_alphabet_is_named():
    with pytest.raises(InputError, match=r"word\[1\] is 2"):
        read_vector([0, 2, 1], q=2, ell=2)


@pytest.mark.parametrize(("q", "ell"), [(2, 1), (2, 4), (2, 16), (2, 17), (4, 6), (4, 31), (256, 2)])
def test_the_checker_kernel_agrees_with_the_reference(q, ell):
    rng = np.random.default_rng(ell)
    reads = read_vector(periodic_word(rng, q, 5000), q, ell)
    reads = np.repeat(reads, rng.integers(0, 3, len(reads)))
    streams = Streams.of(np.split(reads, [0, 0, 1, 2049, 2049, 3000, len(reads)]))
    fast, reference = check(streams, q, ell), PythonChecker(q, ell).check(streams)
    assert np.array_equal(fast.gap, reference.gap)
    assert np.array_equal(fast.repeated, reference.repeated)
