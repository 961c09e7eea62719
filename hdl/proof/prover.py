"""Proving `lmer_checker` by induction, with the SAT solver inside Yosys.

The induction rests on lemmas that fit the shipped design. If it does not close, a bounded search
without the lemmas decides between a real fault and a design that is merely built differently.
"""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from ...codec.errors import InputError
from ..tools import yowasp
from ..tools.design import Design, Files, checker_parameters, checker_sources
from ..tools.process import scratch
from ..tools.waveform import keep_waveform

PROPERTIES = (
    "each read comes out unchanged and in its place",
    "no beat comes out that did not go in",
    "the gap fits",
    "no smaller gap fits",
    "repeated says whether the reads are equal",
    "a beat that waits stays as it is",
)
PROGRESS = "each read is on offer one clock after it is taken in, and only the sink causes a stall"
USUAL_CHANNELS = ((2, 4), (4, 6))
SEARCH_CLOCKS = 12

# An undriven or x bit may take any value on any clock.
_PREPARE = (
    "proc; flatten; chformal -remove; delete t:$print; memory; async2sync; dffunmap; "
    "setundef -undriven -anyseq; opt_clean"
)
_SAFE = f"-prove broken {len(PROPERTIES)}'b0"
_INDUCE = f"sat -tempinduct -maxsteps 3 {_SAFE} -prove lemmas_hold 1"
_SEARCH = (
    f"sat -tempinduct-baseonly -maxsteps {SEARCH_CLOCKS} -set source_legal 1 {_SAFE} "
    "-show-public -dump_vcd trace.vcd"
)


@dataclass(frozen=True)
class Proof:
    """The verdict at one set of parameters. A refutation lists what a run of `clocks` breaks."""

    parameters: dict[str, int]
    verdict: Literal["proved", "refuted", "undecided"]
    broken: tuple[str, ...] = ()
    clocks: int | None = None
    waveform: str | None = None


def prove(q: int, ell: int, waves: Path, rtl: Files = (), timeout: float = 300) -> Proof:
    """Prove the checker for all time, or leave a counterexample in the folder `waves`."""
    parameters = checker_parameters(q, ell)
    harness = Path(__file__).with_name("checker_proof.sv")
    design = Design("checker_proof", (*checker_sources(rtl), harness), parameters)
    with scratch() as folder:
        read = yowasp.stage(design, folder)

        def solve(task: str) -> str:
            script = f"{read}; {_PREPARE}; tee -o solver.log {task}"
            finished = yowasp.run("yosys", ["-q", "-p", script], folder, timeout=timeout)
            if finished.code:
                raise InputError(f"Yosys rejects the design: {finished.complaint}")
            return "" if finished.code is None else (folder / "solver.log").read_text()

        if "Induction step proven: SUCCESS!" in solve(_INDUCE):
            return Proof(parameters, "proved")
        log = solve(_SEARCH)
        if "model found for base case: FAIL!" not in log:
            return Proof(parameters, "undecided")
        clocks, flags = re.findall(r"(?m)^ *(\d+) \\broken .* ([01]+)$", log)[-1]
        broken = tuple(p for p, flag in zip(PROPERTIES, flags[::-1], strict=True) if flag == "1")
        name = "-".join(["lmer_checker", "proof", *map(str, parameters.values())])
        waveform = keep_waveform(folder / "trace.vcd", waves / f"{name}.vcd")
        return Proof(parameters, "refuted", broken, int(clocks), waveform)
