"""`overshift explain`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from .options import Json, RecordArgument, example
from .printing import print_json


def explain(
    folder: RecordArgument,
    block: Annotated[int, typer.Option(metavar="N", help="The block, counted from 0.")] = 0,
    copy: Annotated[
        int | None, typer.Option(metavar="N", help="Which read of a strand; by default the best.")
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Plot the current of a signal run: PNG, SVG or PDF."),
    ] = None,
    json: Json = False,
) -> None:
    """Draw one block: faults, gaps, check patterns, syndrome and repair."""
    from ..codec import InputError
    from ..emulator import Record
    from ..emulator.account import account_for
    from .drawing import draw

    account = account_for(Record(folder), block, copy)
    if plot:
        if getattr(account.scenario.device, "signal", None) is None:
            raise InputError("--plot: this run has no current; use a scenario with [device.signal]")
        from ..emulator.signal.plot import plot_block

        plot_block(account.scenario, account.code.ell, block, account.copy, account.frame, plot)
    if json:
        print_json(
            {
                "block": block,
                "outcome": account.outcome,
                "copy": account.copy,
                "frame": account.frame.tolist(),
                "reads": account.reads.tolist(),
                "faults": [asdict(fault) for fault in account.faults],
                "decoder": asdict(account.decoder)
                | {"status": account.decoder.status.name.lower()},
            }
        )
    else:
        draw(account)


def register(app: typer.Typer) -> None:
    """Add the command."""
    commands = ("overshift run hidden-skip --out out", "overshift explain out --block 0")
    app.command(epilog=example(*commands))(explain)
