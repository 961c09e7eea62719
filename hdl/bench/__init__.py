"""The cocotb benches.

`stimuli` draws reads and words, `plans` has the reference codec say what must come of them,
`driver` plays a plan inside the simulator, and `runner` builds, runs and judges.
"""
