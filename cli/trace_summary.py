"""The table that a trace prints: one column for each layout."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from .printing import print_table, with_prefix

Figures = Mapping[str, Any]

_COUNTS = (
    ("clean", "clean"),
    ("corrected", "corrected"),
    ("failed, and said so", "failed"),
    ("wrong, unnoticed", "wrong"),
    ("faults", "faults"),
    ("displaced writes", "displaced_writes"),
    ("corrupted accesses", "corrupted_accesses"),
)
_COSTS = (
    ("track shifts", "track_shifts", ""),
    ("shift energy", "shift_energy_j", "J"),
    ("energy", "energy_j", "J"),
    ("mean access time", "access_s", "s"),
    ("mean latency, queue included", "latency_s", "s"),
    ("simulated time", "time_s", "s"),
    ("domains", "total_domains", ""),
)


def print_trace_summary(result: Figures, code: str, checker: str, out: Path | None) -> None:
    """Print a trace's JSON as a table. `code` describes the code of a coded run."""
    memory, device = result["memory"], result["device"]
    runs = [result["unprotected"], result] if "unprotected" in result else [result]
    columns = [{**run, **run["device"]} for run in runs]
    coded = len(runs) > 1
    mix = f"{device['read_requests']:,} reads, {device['write_requests']:,} writes"
    heading = [("trace", f"{Path(result['trace']['path']).name}: {mix}")]
    heading += [("memory", _geometry(memory)), *[("code", code)] * coded]
    print_table(heading)
    print()
    names = ("", "unprotected", "coded", "ratio") if coded else ("", "unprotected")
    print_table([names, *_outcomes(columns), (), *_costs(columns)], right=(1, 2, 3))

    notes = []
    if memory["assumed"]:
        notes.append(("defaults", f"{', '.join(memory['assumed'])}, which the config lacks"))
    if "mismatches" in result:
        notes.append(
            ("checker", f"{checker}, {result['mismatches']:,} mismatches with the reference")
        )
    if out:
        notes.append(("record", str(out)))
    if notes:
        print()
        print_table(notes)


def _geometry(memory: Figures) -> str:
    banks = memory["banks"] * memory["ranks"] * memory["channels"]
    ports = f"{memory['ports']:,} {memory['port_access']} port{'s' * (memory['ports'] > 1)}"
    return (
        f"{banks:,} banks of " * (banks > 1)
        + f"{memory['clusters']:,} clusters of {memory['word_size']:,} tracks × "
        + f"{memory['domains']:,} domains; {ports}, {memory['port_update']}"
    )


def _outcomes(columns: list[dict[str, Any]]) -> Iterator[list[str]]:
    for name, key in _COUNTS:
        yield [name, *(f"{column[key]:,}" for column in columns)]
    times = [column["first_corruption_s"] for column in columns]
    yield ["time to the first", *("-" if t is None else with_prefix(t, "s") for t in times)]


def _costs(columns: list[dict[str, Any]]) -> Iterator[list[str]]:
    for name, key, unit in _COSTS:
        values = [column[key] for column in columns]
        row = [name, *(with_prefix(value, unit) if unit else f"{value:,}" for value in values)]
        if len(values) > 1 and values[0]:
            ratio = values[1] / values[0]
            row.append(f"{ratio:,.0f}×" if ratio >= 99.95 else f"{ratio:.3g}×")
        yield row
