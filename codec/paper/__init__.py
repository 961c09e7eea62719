"""The constructions of Ye and Ge, "Deletion-Correcting Codes for the ℓ-Symbol Read Channel"."""

from .syndrome_code import SyndromeCode

__all__ = ["SyndromeCode"]
