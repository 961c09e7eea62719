import json
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from words import all_skips, all_words, periodic_word, periodic_words, skip_set, without

from overshift.codec import DecodeError, InputError, read_vector, stitch
from overshift.codec.paper import SyndromeCode

KNOWN = [
    json.loads(line)
    for line in (Path(__file__).parents[1] / "syndromes.jsonl").read_text().splitlines()
]
WINDOWS = [(2, 1), (3, 1), (6, 1), (4, 2), (5, 2), (6, 3), (8, 4), (5, 3), (7, 4), (9, 5)]
SPORADIC = [(2, 2), (3, 2), (3, 3)]
EVERY = [(q, ell, t) for q in (2, 3) for ell, t in WINDOWS + SPORADIC]


def reads_of(code, x):
    return read_vector([*code.u, *x, *code.v], code.q, code.ell)


def periodic_case(rng, q, ell, t, n):
    """Return a code and an x whose stretches run on into u and v."""
    word = periodic_word(rng, q, n + 2 * ell, period=t, stretch=ell + t)
    return SyndromeCode(q, ell, t, n, word[:ell], word[-ell:]), word[ell:-ell]


@pytest.mark.parametrize("row", KNOWN, ids=lambda r: f"{r['q']}-{r['ell']}-{r['t']}-{len(r['x'])}")
def test_known_answers(row):
    code = SyndromeCode(row["q"], row["ell"], row["t"], len(row["x"]), row["u"], row["v"])
    assert code.moduli == tuple(row["moduli"])
    assert code.syndrome(row["x"]) == tuple(row["syndrome"])
    assert stitch(row["received"], row["q"], row["ell"]).tolist() == row["stitched"]
    assert code.correct(row["received"], row["syndrome"]).tolist() == row["x"]


@pytest.mark.parametrize(
    ("q", "ell", "t", "n", "zeros"),
    [
        *[(2, 2, 1, 7, False), (3, 2, 1, 4, True), (2, 3, 1, 7, True), (2, 4, 2, 6, False)],
        *[(3, 4, 2, 3, True), (2, 6, 3, 3, True), (2, 5, 3, 4, False), (3, 5, 3, 2, True)],
        *[(2, 2, 2, 6, False), (3, 2, 2, 4, True), (2, 3, 2, 6, True), (3, 3, 2, 3, False)],
        *[(2, 3, 3, 5, False), (3, 3, 3, 3, False), (2, 3, 3, 1, True), (3, 2, 2, 1, False)],
    ],
)
def test_every_word_survives_every_set_of_skips(q, ell, t, n, zeros):
    end = [0] * ell if zeros else None
    code = SyndromeCode(q, ell, t, n, end, end)
    for x in all_words(q, n):
        syndrome = code.syndrome(x)
        for stream in all_skips(reads_of(code, x), t):
            assert tuple(code.correct(stream, syndrome)) == x, stream


@pytest.mark.parametrize(("q", "ell", "t"), [*EVERY, (4, 3, 3), (5, 2, 2), (4, 6, 3)])
def test_skips_hidden_in_periodic_words_are_restored(q, ell, t):
    rng, hidden = np.random.default_rng(1), set()
    for _ in range(40):
        code, x = periodic_case(rng, q, ell, t, int(rng.integers(1, 50)))
        reads, syndrome = reads_of(code, x), code.syndrome(x)
        for count in (t, t, t, rng.integers(t + 1)):
            stream = without(reads, skip_set(rng, len(reads), count))
            assert code.correct(stream, syndrome).tolist() == x.tolist()
            hidden.add(len(reads) + ell - 1 - len(stitch(stream, q, ell)))
    assert hidden >= {0, 1, t}


@settings(max_examples=60)
@given(st.sampled_from(EVERY), st.integers(1, 40), st.data())
def test_a_burst_of_up_to_t_is_corrected_anywhere(parameters, n, data):
    q, ell, t = parameters
    code, x = SyndromeCode(q, ell, t, n), data.draw(periodic_words(q, n))
    reads = reads_of(code, x)
    burst = data.draw(st.integers(0, t))
    at = data.draw(st.integers(0, len(reads) - burst))
    assert code.correct(without(reads, range(at, at + burst)), code.syndrome(x)).tolist() == x


@pytest.mark.parametrize(("q", "ell", "t"), EVERY)
def test_any_other_stream_fails_or_has_the_syndrome(q, ell, t):
    rng = np.random.default_rng(2)
    for _ in range(15):
        code, x = periodic_case(rng, q, ell, t, int(rng.integers(1, 12)))
        reads, syndrome = reads_of(code, x), code.syndrome(x)
        other = tuple(rng.integers(code.moduli).tolist())
        miscalled = reads.copy()
        miscalled[rng.integers(len(reads))] = rng.integers(q**ell)
        for stream, stored in [
            (without(reads, skip_set(rng, len(reads), t + rng.integers(1, 3))), syndrome),
            (without(reads, skip_set(rng, len(reads), t)), other),
            (without(miscalled, skip_set(rng, len(reads), t)), syndrome),
            (np.repeat(reads, rng.integers(1, 3, len(reads))), syndrome),
            (rng.integers(0, q**ell, rng.integers(len(reads))), other),
        ]:
            with suppress(DecodeError):
                assert code.syndrome(code.correct(stream, stored)) == stored


@pytest.mark.parametrize("reads", [[], [8], [-1, 3], [16], [2**70]])
def test_streams_that_are_no_reads_fail_to_decode(reads):
    with pytest.raises(DecodeError):
        SyndromeCode(2, 4, 2, 20).correct(reads, (0, 0))


@pytest.mark.parametrize(("q", "ell", "t"), [(2**31, 2, 2), (2**20, 3, 3), (2**15, 4, 2)])
def test_the_largest_alphabets_do_not_overflow(q, ell, t):
    rng = np.random.default_rng(3)
    for _ in range(40):
        x = q - 1 - periodic_word(rng, 3, 60, period=t)
        code = SyndromeCode(q, ell, t, len(x))
        reads = reads_of(code, x)
        stream = without(reads, skip_set(rng, len(reads), t))
        assert code.correct(stream, code.syndrome(x)).tolist() == x.tolist()


@pytest.mark.parametrize(("ell", "t"), [(2, 1), (8, 4), (5, 3), *SPORADIC])
@pytest.mark.parametrize("q", [2, 4])
def test_a_long_word(q, ell, t):
    x = np.random.default_rng(4).integers(0, q, 100_000)
    x[90_000:90_040] = np.resize([0] * (t - 1) + [1], 40)
    code = SyndromeCode(q, ell, t, len(x))
    stream = without(reads_of(code, x), range(90_020, 90_020 + t))
    assert np.array_equal(code.correct(stream, code.syndrome(x)), x)


@pytest.mark.parametrize(("ell", "t"), [(4, 3), (2, 3), (6, 4), (1, 1), (4, 0), (4, -1)])
def test_a_missing_construction_lists_those_that_exist(ell, t):
    with pytest.raises(InputError, match=r"no construction.*ell/2.*2t-1.*\(3, 3\)"):
        SyndromeCode(2, ell, t, 20)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: SyndromeCode(2, 4, 2, 0), "n must be"),
        (lambda: SyndromeCode(2, 4, 2, 10**12), "n must be"),
        (lambda: SyndromeCode(2, 4, 1.5, 8), "t must be"),
        (lambda: SyndromeCode(2, 4, 2, 8, u=[1, 0]), "u must have 4 symbols"),
        (lambda: SyndromeCode(2, 4, 2, 8, v=[0, 0, 0, 2]), r"v\[3\] is 2"),
        (lambda: SyndromeCode(2, 4, 2, 8).syndrome([0] * 7), "x must have 8 symbols"),
        (lambda: SyndromeCode(2, 4, 2, 8).correct([8], (1,)), "moduli"),
        (lambda: SyndromeCode(2, 4, 2, 8).correct([8], (1, 17)), "moduli"),
        (lambda: SyndromeCode(2, 4, 1, 8).correct([8], 3), "moduli"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
