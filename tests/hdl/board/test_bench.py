import pytest
from simulators import needs

from overshift.firmware_models.protocol import Shape
from overshift.hdl.board.boards import ICEBREAKER, ULX3S
from overshift.hdl.tools.simulation import run_tests


@pytest.mark.parametrize(
    ("simulator", "board", "shape", "baud"),
    [
        ("verilator", ICEBREAKER, Shape.of(1, 4), 1_000_000),
        ("icarus", ICEBREAKER, Shape.of(1, 4), 1_500_000),
        ("icarus", ULX3S, Shape.of(2, 6), 1_000_000),
    ],
    ids=["verilator-icebreaker", "icarus-icebreaker-fastest", "icarus-ulx3s"],
)
def test_at_the_pins_with_two_percent_baud_error(tmp_path, simulator, board, shape, baud):
    needs(simulator)
    design = board.design(shape, baud)
    outcome = run_tests(design, simulator, "overshift.hdl.board.bench", tmp_path)
    assert (outcome.failures, len(outcome.passed)) == ((), 5)
