import gzip
from collections import Counter, defaultdict

import numpy as np
import pytest
from slips import copies, outcomes, reads_of

from overshift.codec import Status, Streams, block_code, search
from overshift.codec.channel import windows

KINDS = ["none", "compact", "pattern-free", "published"]
NANOPORE = {"q": 4, "ell": 6, "k": 128, "burst": 3, "repeats": True, "check_bits": 32}


def stored(code, blocks, seed=0):
    rng = np.random.default_rng(seed)
    messages = rng.integers(0, code.q, (blocks, code.k))
    return rng, messages, windows(code.encode_batch(messages), code.q, code.ell)


def events_per_position(path):
    reads = defaultdict(Counter)
    with gzip.open(path, "rt") as lines:
        for _, position, _, read, _ in (line.split("\t", 4) for line in lines):
            if position.isdigit():
                reads[read][int(position)] += 1
    return [[seen[at] for at in range(min(seen), max(seen) + 1)] for seen in reads.values()]


@pytest.mark.parametrize("name", ["f5c_ecoli_r94", "nanopolish_mcaller_r9_noheader"])
def test_one_real_read_recovers_99_percent_of_blocks(data, name):
    code = block_code("pattern-free", **NANOPORE)
    size = code.length - code.ell + 1
    events = events_per_position(data / "nanopore" / f"{name}.tsv.gz")
    cuts = [read[at : at + size] for read in events for at in range(0, len(read) - size, 20)]
    _, messages, reads = stored(code, len(cuts))
    blocks = list(map(np.repeat, reads, cuts))
    right, wrong = outcomes(code, messages, blocks)
    assert right >= 0.99
    assert wrong == 0
    assert (
        outcomes(block_code("pattern-free", **NANOPORE, search=False), messages, blocks)[0] < 0.98
    )


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("q", "ell", "repeats"), [(2, 4, False), (2, 4, True), (3, 5, False), (4, 6, True)]
)
def test_one_miscall_anywhere_is_corrected(kind, q, ell, repeats):
    code = block_code(kind, q=q, ell=ell, k=128, t=2, repeats=repeats, check_bits=16)
    rng, messages, reads = stored(code, 400)
    places = np.arange(400), np.arange(400) % reads.shape[1]
    reads[places] = (reads[places] + rng.integers(1, q**ell, 400)) % q**ell
    right, wrong = outcomes(code, messages, reads)
    assert right >= 0.99
    assert wrong == 0


def test_several_miscalls_among_skips_and_repeats():
    code = block_code("pattern-free", **NANOPORE)
    rng, messages, reads = stored(code, 200)
    blocks = [np.repeat(row, copies(rng, len(row), 3, 0.03, 0.44)) for row in reads]
    for block in blocks:
        block[rng.integers(0, len(block), 3)] = rng.integers(0, 4**6, 3)
    right, wrong = outcomes(code, messages, blocks)
    assert right >= 0.98
    assert wrong == 0


@pytest.mark.parametrize(
    ("kind", "q", "ell", "t"),
    [
        ("published", 2, 2, 1),
        ("published", 2, 2, 2),
        ("published", 2, 3, 2),
        ("published", 2, 4, 2),
        ("compact", 2, 3, 1),
        ("compact", 4, 2, 1),
        ("none", 2, 2, None),
        ("none", 2, 1, None),
        ("pattern-free", 2, 3, 1),
    ],
)
def test_a_code_without_repeats_in_its_guarantee_survives_an_under_shift(kind, q, ell, t):
    code = block_code(kind, q=q, ell=ell, k=128, t=t, check_bits=24)
    rng, messages, reads = stored(code, 100)
    places = rng.integers(0, reads.shape[1], 100)
    blocks = [np.insert(row, at, row[at]) for row, at in zip(reads, places, strict=True)]
    assert outcomes(code, messages, blocks) == (1, 0)


@pytest.mark.parametrize("burst", range(4, 10))
def test_a_long_burst_anywhere_is_found_with_its_unseen_symbols(burst):
    code = block_code("pattern-free", **NANOPORE)
    _, messages, reads = stored(code, 49)
    blocks = [np.delete(row, slice(3 * i, 3 * i + burst)) for i, row in enumerate(reads)]
    assert outcomes(code, messages, blocks) == (1, 0)


def test_a_burst_that_looks_like_a_repeat():
    code = block_code("none", q=4, ell=4, k=12, repeats=True, check_bits=16)
    message = [3, 0, 1, 2, 0, 1, 2, 0, 1, 2, 3, 3]
    notes = code.explain(np.delete(reads_of(code, message), [6, 7]))
    assert (notes.status, notes.message, notes.dropped) == (Status.SEARCHED, message, [6])
    assert notes.reason == "the stitched word is 3 symbols too short"
    assert [repair.symbols for repair in notes.repairs] == [3]


def test_the_syndrome_helps_with_one_hidden_symbol_too_many():
    code = block_code("compact", q=2, ell=4, k=256, t=2, repeats=True, check_bits=16)
    rng, messages, reads = stored(code, 100)
    lone = [np.flatnonzero((row % 15 == 0) & (row != np.roll(row, 1))) for row in reads]
    blocks = [np.delete(row, rng.choice(at, 3, False)) for row, at in zip(reads, lone, strict=True)]
    found, status = code.decode_batch(blocks)
    assert np.all(status == Status.SEARCHED)
    assert np.array_equal(found, messages)


@pytest.mark.parametrize("kind", KINDS)
def test_a_message_of_zeros_survives_a_nanopore(kind):
    code = block_code(kind, **{**NANOPORE, "burst": 2, "t": 2})
    rng, reads = np.random.default_rng(0), reads_of(code, [0] * 128)
    blocks = [np.repeat(reads, copies(rng, len(reads), 2, 0.03, 0.44)) for _ in range(50)]
    assert outcomes(code, np.zeros(128), blocks) == (1, 0)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("check_bits", [4, 8])
def test_far_past_the_guarantee_wrong_blocks_stay_within_the_bound(kind, check_bits):
    code = block_code(kind, q=4, ell=4, k=40, t=1, check_bits=check_bits)
    rng, messages, reads = stored(code, 1500)
    starts = rng.integers(4, 20, 1500)
    blocks = [np.delete(row, slice(at, at + 8)) for row, at in zip(reads, starts, strict=True)]
    right, wrong = outcomes(code, messages, blocks)
    assert right < 0.1
    assert 0 < wrong <= code.wrong_accept


@pytest.mark.parametrize(
    ("check_bits", "searching", "bound"),
    [
        (0, True, 1),
        (8, True, 2**-4),
        (16, True, 2**-8),
        (32, True, 2**-19),
        (16, False, 2**-16),
    ],
)
def test_the_stated_bound(check_bits, searching, bound):
    code = block_code("none", q=2, ell=4, k=8, check_bits=check_bits, search=searching)
    assert code.wrong_accept == bound


def test_no_more_candidates_reach_the_crc_than_the_bound_counts(monkeypatch):
    code = block_code("none", q=4, ell=4, k=40, check_bits=12)
    reads = np.delete(stored(code, 1)[2][0], slice(10, 18))
    asked = []
    monkeypatch.setattr(code, "_intact", lambda rows: asked.append(len(rows)) or rows[:, 0] > 9)
    assert code.decode_batch([reads])[1].tolist() == [Status.FAILED]
    assert sum(asked) == 1 + search.tries(12) < code.wrong_accept * 2**12


def test_candidates_are_new_each_time_and_rounds_continue_one_list():
    code = block_code("none", q=2, ell=4, k=60, check_bits=32)
    reads = stored(code, 1)[2][0]
    streams, block = (
        Streams.of([np.delete(reads, np.flatnonzero(reads % 15 == 0)[:2])]),
        np.array([0]),
    )
    words = code._candidates(streams, block, 0, 40)[0].reshape(40, code.length)
    assert len(np.unique(words, axis=0)) == 40
    assert np.array_equal(code._candidates(streams, block, 7, 40)[0], words[7:].ravel())


@pytest.mark.parametrize("size", [1, 40, 5000, 600_000])
def test_search_gives_up_on_noise(size):
    code = block_code("pattern-free", **NANOPORE)
    notes = code.explain(np.random.default_rng(size).integers(0, 4**6, size))
    assert notes.status == Status.FAILED
    assert notes.candidates <= search.MAX_CANDIDATES


def test_search_reaches_long_blocks():
    code = block_code("compact", q=2, ell=4, k=65_536, t=2, check_bits=32)
    _, messages, reads = stored(code, 1)
    reads[0, 40_000] ^= 0b0110
    assert outcomes(code, messages, [np.insert(reads[0], 1, reads[0, 1])]) == (1, 0)
