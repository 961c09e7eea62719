"""The proof holds of the shipped checker, and each of its properties can fail."""

import shutil
from pathlib import Path

import pytest
from planted import plant
from simulators import needs

from overshift.hdl.proof.prover import prove

DESIGNS = Path(__file__).parent / "designs"
ONE = ("--symbol-bits", 1, "--ell", 2)

BUGS = {
    "loses tlast": "each read comes out unchanged and in its place",
    "overlap ignores a bit": "the gap fits",
    "greatest gap": "no smaller gap fits",
    "repeat ignores a bit": "repeated says whether the reads are equal",
    "withdraws a waiting beat": "a beat that waits stays as it is",
}


@pytest.fixture(autouse=True)
def _yosys():
    needs("yosys")


def test_the_checker_is_proved(overshift):
    done = overshift("hdl", "prove", "--json")
    assert (done.code, done.json["proved"]) == (0, True)
    assert [(r["parameters"], r["verdict"]) for r in done.json["results"]] == [
        ({"SYMBOL_BITS": 1, "ELL": 4}, "proved"),
        ({"SYMBOL_BITS": 2, "ELL": 6}, "proved"),
    ]


@pytest.mark.parametrize("bug", BUGS)
def test_a_planted_bug_is_refuted(bug, tmp_path):
    proof = prove(2, 4, tmp_path, [plant(bug, tmp_path)])
    assert proof.verdict == "refuted"
    assert BUGS[bug] in proof.broken
    assert "m_axis_tuser" in Path(proof.waveform).read_text()


def test_a_beat_from_nowhere_is_refuted(tmp_path):
    rtl = shutil.copytree(DESIGNS, tmp_path / "designs") / "wire_checker.sv"
    rtl.write_text(rtl.read_text().replace("{s_axis_tdata, s_axis_tvalid,", "{s_axis_tdata, 1'b1,"))
    assert prove(2, 2, tmp_path, [rtl]).broken == ("no beat comes out that did not go in",)


def test_a_refutation_exits_with_1(overshift, tmp_path):
    done = overshift("hdl", "prove", *ONE, "--rtl", plant("overwrites a waiting beat", tmp_path))
    assert done.code == 1
    assert done.out.startswith("refuted")
    assert "waveform: out/waves/lmer_checker-proof-1-2.vcd" in done.out


def test_a_design_that_does_nothing_is_not_proved(tmp_path):
    assert prove(2, 2, tmp_path, [plant("never ready", tmp_path)]).verdict == "undecided"


def test_a_right_design_of_another_kind_is_not_called_wrong(overshift):
    done = overshift("hdl", "prove", *ONE, "--rtl", DESIGNS / "wire_checker.sv")
    assert done.code == 1
    assert done.out.startswith("undecided")
    assert "that is no proof" in done.out
