"""Sweeps, rare-event estimates, code selection and reports."""
