"""Batch speed of the two baselines, `vt` and `published`, with a fault in every block."""

from collections.abc import Iterator

import numpy as np
from measure import Row, seconds, show

from overshift.codec import Status, Streams, block_code, read_vector

BLOCKS, K = 20_000, 256


CASES = [
    ("vt", 2, 1, 1),
    ("published", 2, 2, 1),
    ("published", 2, 4, 2),
    ("published", 4, 6, 3),
    ("published", 2, 5, 3),
    ("published", 2, 2, 2),
    ("published", 4, 3, 3),
]


def blocks_per_second(kind: str, q: int, ell: int, t: int) -> float:
    """Time encoding and decoding together, with one skip at random in each block."""
    code = block_code(kind, q=q, ell=ell, k=K, t=t, check_bits=16)
    rng = np.random.default_rng(1)
    messages = rng.integers(0, q, (BLOCKS, K), np.uint8)
    clean = (read_vector(frame, q, ell) for frame in code.encode_batch(messages))
    streams = Streams.of(np.delete(reads, rng.integers(len(reads))) for reads in clean)
    decoded, status = code.decode_batch(streams)
    if not np.array_equal(decoded, messages) or np.any(status != Status.GUARANTEED):
        raise AssertionError(f"{code} lost a block within its guarantee")
    return BLOCKS / seconds(lambda: (code.encode_batch(messages), code.decode_batch(streams)))


def rows() -> Iterator[Row]:
    for kind, q, ell, t in CASES:
        rate = blocks_per_second(kind, q, ell, t)
        what = f"Encode and decode `{kind}`, q = {q}, ℓ = {ell}, t = {t}, k = {K}, one skip a block"
        yield Row(what, f"{rate:,.0f} blocks/s")


if __name__ == "__main__":
    show(rows())
