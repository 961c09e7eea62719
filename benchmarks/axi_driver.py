"""The usual way to put RTL in a loop, for comparison: cocotbext-axi, one beat at a time."""

import json
import logging
import time
from pathlib import Path
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles
from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSink, AxiStreamSource


@cocotb.test()
async def stream(dut: Any) -> None:
    """Send the blocks in blocks.json, and write the processor time and each `tuser`."""
    blocks = json.loads(Path("blocks.json").read_text())
    Clock(dut.clk, 10, "ns", impl="gpi").start()
    source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), dut.clk, byte_lanes=1)
    dut.rst.value = 1
    await ClockCycles(dut.clk, 4)
    dut.rst.value = 0
    sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), dut.clk, byte_lanes=1)
    source.log.setLevel(logging.WARNING)
    sink.log.setLevel(logging.WARNING)

    start = time.process_time()
    for block in blocks:
        source.send_nowait(AxiStreamFrame(block))
    users = [user for _ in blocks for user in (await sink.recv(compact=False)).tuser]
    Path("beats.json").write_text(json.dumps([time.process_time() - start, users]))
