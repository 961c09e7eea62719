import numpy as np
import pytest
from words import periodic_word

from overshift.codec import InputError, PythonChecker, Streams, block_code, read_vector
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


@pytest.mark.parametrize("form", [bytes, bytearray, tuple])
def test_batches_take_what_single_blocks_take(form):
    code = block_code("compact", q=2, ell=4, k=6, t=2)
    message = [1, 0, 0, 0, 0, 1]
    frame = code.encode(form(message))
    assert code.encode_batch([form(message)]).tolist() == [frame.tolist()]
    messages, status = code.decode_batch([form(read_vector(frame, 2, 4).tolist()), form([])])
    assert (messages[0].tolist(), status.tolist()) == (message, [1, 0])


def test_ragged_reads_are_refused_by_name():
    code = block_code("none", q=2, ell=4, k=6)
    with pytest.raises(InputError, match="reads must be a flat sequence"):
        code.decode([[1], [1, 2]])
    with pytest.raises(InputError, match="block 1 must be a flat sequence"):
        code.decode_batch([[1], [[1], [1, 2]]])
