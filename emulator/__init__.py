"""SimPy devices, fault sources, scenarios and runs."""
