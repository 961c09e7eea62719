import numpy as np
import pytest
from words import periodic_word

from overshift.codec import PythonChecker, Streams, read_vector
from overshift.codec.batches import check


@pytest.mark.parametrize(
    ("q", "ell"), [(2, 1), (2, 4), (2, 16), (2, 17), (4, 6), (4, 31), (256, 2)]
)
def test_the_checker_kernel_agrees_with_the_reference(q, ell):
    rng = np.random.default_rng(ell)
    reads = read_vector(periodic_word(rng, q, 5000), q, ell)
    reads = np.repeat(reads, rng.integers(0, 3, len(reads)))
    streams = Streams.of(np.split(reads, [0, 0, 1, 2049, 2049, 3000, len(reads)]))
    fast, reference = check(streams, q, ell), PythonChecker(q, ell).check(streams)
    assert np.array_equal(fast.gap, reference.gap)
    assert np.array_equal(fast.repeated, reference.repeated)
