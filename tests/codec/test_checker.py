import csv
import gzip
from itertools import product

import numpy as np
import pytest
from words import all_words

from overshift.codec import InputError, PythonChecker, Streams


@pytest.mark.parametrize(("q", "ell"), [(2, 1), (2, 2), (2, 4), (3, 3)])
def test_every_pair_of_reads(q, ell):
    lmers = list(all_words(q, ell))
    pairs = list(product(range(q**ell), repeat=2))
    beats = PythonChecker(q, ell).check(Streams.of(pairs))
    assert beats.reads.tolist() == [read for pair in pairs for read in pair]
    assert beats.repeated[1::2].tolist() == [a == b for a, b in pairs]
    assert beats.gap[1::2].tolist() == [
        min(s for s in range(ell) if lmers[a][s + 1 :] == lmers[b][: ell - 1 - s]) for a, b in pairs
    ]


def test_each_block_starts_afresh():
    streams = Streams.of([[], [0, 0], [0], [], [1, 3], []])
    beats = PythonChecker(2, 4).check(streams)
    assert beats.gap.tolist() == [3, 0, 3, 3, 0]
    assert beats.repeated.tolist() == [False, True, False, False, False]
    assert beats.last.tolist() == [False, True, True, False, True]
    assert [beats.block(i).tolist() for i in range(len(beats))] == [[], [0, 0], [0], [], [1, 3], []]


@pytest.mark.parametrize("blocks", [[], [[]]])
def test_no_reads_give_no_beats(blocks):
    beats = PythonChecker(2, 4).check(Streams.of(blocks))
    assert (len(beats), len(beats.gap), len(beats.repeated)) == (len(blocks), 0, 0)


@pytest.mark.parametrize("blocks", [[1, 2], [[0.5]], [[[1]]]])
def test_blocks_must_be_flat_and_whole(blocks):
    with pytest.raises(InputError, match="flat sequence"):
        Streams.of(blocks)


def test_a_real_basecaller_s_stream_agrees_with_its_moves(data):
    with gzip.open(data / "nanopore" / "r9_metrichor_5mer.events.tsv.gz", "rt") as table:
        events = list(csv.DictReader(table, delimiter="\t"))
    digits = str.maketrans("ACGT", "0123")
    reads = [int(event["model_state"].translate(digits), 4) for event in events]
    move = np.array([int(event["move"]) for event in events[1:]])

    beats = PythonChecker(q=4, ell=5).check(Streams.of([reads]))
    gap, repeated = beats.gap[1:], beats.repeated[1:]
    assert repeated.sum() == 850
    assert np.bincount(gap[~repeated]).tolist() == [1683, 33]
    assert repeated[move == 0].all()
    assert np.array_equal(gap[~repeated] + 1, move[~repeated])
