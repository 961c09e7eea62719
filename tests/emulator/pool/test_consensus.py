import numpy as np
import pytest

from overshift.codec import Streams, block_code, read_vector
from overshift.emulator.pool.consensus import FailedPasses, rough_words
from overshift.emulator.pool.passes import PassDecoder, streams_of, turn


def damaged(word, faults, q, rng):
    """Return the word with symbols changed, dropped and added."""
    for _ in range(faults):
        at = rng.integers(8, len(word) - 8)
        new = [[(word[at] + 1) % q], [], [word[at], rng.integers(q)]][rng.integers(3)]
        word = np.concatenate([word[:at], new, word[at + 1 :]]).astype(np.uint8)
    return word


@pytest.mark.parametrize(
    ("q", "copies", "faults", "least"), [(4, 2, 2, 24), (4, 7, 8, 27), (2, 2, 1, 25), (2, 5, 3, 25)]
)
def test_copies_that_fail_alone_are_combined(q, copies, faults, least):
    rng, ell = np.random.default_rng(1), q + 2
    code = block_code("none", q=q, ell=ell, k=512 // q, check_bits=32, search=False)
    messages = rng.integers(q, size=(30, code.k), dtype=np.uint8)
    words = [damaged(w, faults, q, rng) for w in list(code.encode_batch(messages)) * copies]
    streams = streams_of([words[i] for i in rng.permutation(len(words))], q, ell)
    streams = turn(streams, rng.random(len(words)) < (q == 4) / 2, ell)
    assert len(PassDecoder(code).decode(streams)[0]) <= 1

    failed = FailedPasses(code)
    failed.add(streams)
    found = {row.tobytes() for batch in failed.combine() for row in batch}
    assert found <= {row.tobytes() for row in messages}
    assert len(found) >= least


def test_a_rough_word_has_no_repeats_or_lone_miscalls_and_keeps_its_runs():
    word = [0, 1, 2, 3, 3, 1, 0, 0, 0, 0, 0, 0, 0, 0, 2, 1, 3, 2, 0, 3, 1, 1]
    reads = read_vector(word, 4, 6).tolist()
    noisy = [*reads[:2], reads[1], *reads[2:12], reads[12] ^ 0b110000, *reads[13:]]
    symbols, lengths = rough_words(Streams.of([noisy, [], reads]), 4, 6)
    assert (symbols.tolist(), lengths.tolist()) == (word * 2, [22, 0, 22])


def test_turning_a_pass_gives_the_reads_of_the_reverse_complement():
    words = list(np.random.default_rng(2).integers(4, size=(3, 20), dtype=np.uint8))
    turned = turn(streams_of(words, 4, 6), np.array([True, False, True]), 6)
    right = [3 - words[0][::-1], words[1], 3 - words[2][::-1]]
    assert turned.reads.tolist() == [r for word in right for r in read_vector(word, 4, 6)]
