"""A scenario put together: payload, code, fault source, device and checker."""

from dataclasses import dataclass

from ..codec import BlockCode, Checker, InputError, Status
from .checking import Checking
from .device import Device, Readout
from .faults import FaultSource
from .faults.scripted import ScriptedFaults
from .nanopore.sensor import CallSensor, Sensor
from .nanopore.settings import NanoporeSettings
from .outcomes import Bytes, Verdicts, judge
from .payload import Blocks, Payload
from .racetrack.settings import TraceKeys
from .scenario import Scenario


def fault_source(scenario: Scenario, code: BlockCode, blocks: int) -> FaultSource:
    """Return the device's own faults, with the scenario's scripted ones on top."""
    from .faults.random import RandomFaults

    device, reads = scenario.device, code.length - code.ell + 1
    source: FaultSource = RandomFaults(scenario.seed)
    if isinstance(device, NanoporeSettings) and device.events:
        from .events.replay import EventFaults

        source = EventFaults(device.events, source)
    if isinstance(device, NanoporeSettings) and device.signal and scenario.fault:
        raise InputError("fault: with [device.signal], faults come from the current; remove one")
    for index, fault in enumerate(scenario.fault):
        for key, value, count in (("block", fault.block, blocks), ("read", fault.read, reads)):
            if value >= count:
                raise InputError(f"fault.{index}.{key}: {value} is past the last, {count - 1}")
    return ScriptedFaults(scenario.fault, source, code.ell) if scenario.fault else source


def build_sensor(settings: NanoporeSettings, ell: int, faults: FaultSource, seed: int) -> Sensor:
    """Return the level at which a nanopore is modelled: calls, or current."""
    if settings.signal is None:
        return CallSensor(settings, ell, faults, seed)
    from .signal.sensor import SignalSensor

    return SignalSensor(settings, ell, seed)


def build_device(
    scenario: Scenario, code: BlockCode, faults: FaultSource, checker: Checker | None = None
) -> Device:
    """Return the scenario's device, for this code's frames."""
    from .nanopore.device import Nanopore
    from .racetrack.device import Racetrack

    settings, seed, ell, length = scenario.device, scenario.seed, code.ell, code.length
    checker = checker or Checking(settings.q, ell)
    if isinstance(settings, NanoporeSettings):
        sensor = build_sensor(settings, ell, faults, seed)
        return Nanopore(settings, ell, length, sensor, checker, seed)
    for key in TraceKeys.model_fields:
        if getattr(settings, key) is not None:
            raise InputError(
                f"device.{key}: only a trace uses it; set workload.trace, or remove it"
            )
    layout = settings.track_layout(ell, length, code.repeats)
    return Racetrack(settings, layout, faults, checker)


def build_payload(scenario: Scenario, code: BlockCode, content: bytes | None = None) -> Payload:
    """Return the scenario's workload. `content` stands in for its file."""
    if scenario.workload.trace:
        raise InputError(
            "workload.trace: this works on blocks, not on a trace's requests; "
            "use a scenario such as racetrack"
        )
    if scenario.workload.file is None:
        return Blocks(scenario, code)
    from .pool.payload import FilePayload

    return FilePayload(scenario, code, content)


@dataclass(frozen=True, eq=False)
class Batch:
    """Blocks `first` onwards, from the frames to the verdicts."""

    first: int
    frames: Bytes
    readout: Readout
    status: Bytes  # of each read
    verdicts: Verdicts


def carry_batch(code: BlockCode, payload: Payload, device: Device, first: int, count: int) -> Batch:
    """Carry blocks `first` onwards through the device, and decode and judge them."""
    stored = payload.messages(first, count)
    frames = code.encode_batch(stored)
    readout = device.carry(first, frames)
    decoded, status = code.decode_batch(readout.beats)
    device.report_failures(readout.block[status == Status.FAILED])
    payload.receive(readout.beats, decoded, status)
    verdicts = judge(stored, readout.block - first, readout.faults, decoded, status)
    return Batch(first, frames, readout, status, verdicts)
