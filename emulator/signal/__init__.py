"""A nanopore from the current up: pore tables, signal, its files and a basecaller."""

SIGNAL_SUFFIXES = (".blow5", ".slow5", ".pod5")
