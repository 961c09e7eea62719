import numpy as np
import pytest

from overshift.codec.channel import from_digits
from overshift.codec.crc import POLYNOMIALS, Crc


@pytest.mark.parametrize("bits", [1, 2, 4, 8])
def test_width_32_is_the_mpeg_2_crc_of_the_packed_symbols(bits):
    stream = np.unpackbits(np.frombuffer(b"123456789", np.uint8)).reshape(-1, bits)
    symbols = stream @ 2 ** np.arange(bits)[::-1]
    assert from_digits(Crc(2**bits, 32).of(symbols), 2**bits) == 0x0376E6E7


@pytest.mark.parametrize("q", [2, 3, 4, 5, 16, 100, 256])
def test_the_kernel_agrees_with_the_reference_at_every_width(q):
    rows = np.random.default_rng(q).integers(0, q, (2, 24), np.uint8)
    for width in (*range(0, 65, q % 7 + 1), 64):
        crc = Crc(q, width)
        assert q ** (crc.length - 1) < 2**width <= q**crc.length
        assert crc.of_batch(rows, 21).tolist() == [crc.of(row[:21]).tolist() for row in rows]


def test_zeros_do_not_have_a_crc_of_zero():
    assert all(Crc(2, width).of(np.zeros(50, int)).any() for width in range(1, 65))


@pytest.mark.parametrize("width", range(2, 65))
def test_x_has_no_short_period_and_returns_after_a_full_one(width):
    def square(value):
        result = 0
        for place in reversed(range(width)):
            result = result << 1 ^ (value if value >> place & 1 else 0)
            result ^= (result >> width) * (POLYNOMIALS[width] | 1 << width)
        return result

    powers = [2]
    for _ in range(width):
        powers.append(square(powers[-1]))
    assert powers.index(2, 1) == width
    assert POLYNOMIALS[width].bit_count() % 2 == 0
