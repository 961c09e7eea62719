"""The label: a note in a pool's text file of the code that made it. Decoding does not need it."""

from ...codec import BlockCode

MISMATCH = "the scenario does not match the pool"

_KEYS = ("q", "ell", "k", "t", "burst", "repeats", "check_bits", "max_homopolymer", "layout")
_DEVICES = {"2": "racetrack", "4": "nanopore"}


def label_of(code: BlockCode) -> str:
    """Return a label such as `none/q:4/ell:6/k:128/layout:1`. Keys that are 0 are left out."""
    values = ((key, getattr(code, key)) for key in _KEYS)
    return "/".join([code.kind, *(f"{key}:{int(value)}" for key, value in values if value)])


def _settings(label: str) -> dict[str, str]:
    kind, *pairs = label.split("/")
    given = dict.fromkeys(_KEYS, "0") | dict(pair.split(":") for pair in pairs)
    return {
        "device.kind": _DEVICES.get(given["q"], given["q"]),
        "code.kind": kind,
        **{f"code.{key}": given[key] for key in _KEYS[1:-1]},
        "code.repeats": "false" if given["repeats"] == "0" else "true",
        "layout": given["layout"],
    }


def mismatch(label: str | None, code: BlockCode) -> str | None:
    """Say how a label differs from the scenario's code; None if it does not, or there is none."""
    if label is None:
        return None
    made, own = _settings(label), _settings(label_of(code))
    keys = [key for key in own if made[key] != own[key]]
    if not keys:
        return None
    # Other keys follow from the device and the kind, so a difference there comes alone.
    if keys[0].endswith(".kind"):
        keys = keys[:1]
    theirs, ours = (", ".join(f"{key} = {side[key]}" for key in keys) for side in (made, own))
    return (
        f"{MISMATCH}, which was made with {theirs} where this one has {ours}; "
        "give the -s and --set that encode had"
    )
