"""Drivers for Verilator, Icarus, YoWASP and cocotb, and the cache of their builds."""
