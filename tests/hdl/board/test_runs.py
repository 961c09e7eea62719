"""Scenarios through `board serve`, a real pty and pyserial."""

import pytest
from boards import on_pty, serve_command
from simulators import needs

from overshift.emulator import Record
from overshift.firmware_models import FirmwareBoard

RACETRACK = ["racetrack", "--set", "workload.blocks=120", "--set", "device.over_shift=0.01"]
NANOPORE = ["nanopore", "--set", "workload.blocks=60"]
DNA = ["--symbol-bits", 2, "--ell", 6]
DAMAGE = ["--drop", 1e-3, "--flip", 1e-3]


@pytest.mark.parametrize("model", ["firmware", "rtl"])
@pytest.mark.parametrize(
    ("scenario", "options"),
    [(RACETRACK, []), (RACETRACK, DAMAGE), (NANOPORE, DNA + DAMAGE)],
    ids=["racetrack", "racetrack-damaged", "nanopore-damaged"],
)
def test_outcomes_equal_the_python_checkers(spawn, overshift, model, scenario, options):
    if model == "rtl":
        needs("verilator")
    _, port = serve_command(spawn, "--model", model, *options)
    wanted = overshift("run", *scenario, "--json").json
    finished = overshift("run", *scenario, "--checker", port, "--json")
    assert finished.code == 0, finished.err
    assert finished.json["mismatches"] == 0
    assert {key: finished.json[key] for key in wanted} == wanted
    assert wanted["corrected"] > 40


def test_one_head_runs_on_a_board_too(overshift):
    scenario = [*RACETRACK, "--set", "code.kind=vt", "--set", "workload.blocks=20", "--json"]
    wanted = overshift("run", *scenario).json
    with on_pty(FirmwareBoard(1, 1)) as pty:
        got = overshift("run", *scenario, "--checker", pty.name).json
    assert got == {**wanted, "mismatches": 0, "retries": 0}


def test_a_board_for_another_scenario_is_bad_input(overshift):
    with on_pty(FirmwareBoard()) as pty:
        finished = overshift("run", *NANOPORE, "--checker", pty.name)
    assert (finished.code, finished.err.count("\n")) == (2, 1)
    assert "--symbol-bits 2 --ell 6" in finished.err


class Doomed(FirmwareBoard):
    """A board that is unplugged after 250,000 reads."""

    def feed(self, data):
        if self._pipeline and self._pipeline._reads > 250_000:
            self.pty.plugged = False
        return super().feed(data)


def test_unplugging_keeps_a_partial_record_that_replays(overshift, tmp_path):
    board = Doomed()
    with on_pty(board) as board.pty:
        finished = overshift("run", "racetrack", "--checker", board.pty.name, "--out", "kept")
    assert finished.code == 1
    assert "lost the board" in finished.err.splitlines()[-1]
    record = Record(tmp_path / "kept")
    assert (record.complete, 0 < record.blocks < 1000) == (False, True)
    assert overshift("replay", "kept", "--json").json["blocks"] == record.blocks
