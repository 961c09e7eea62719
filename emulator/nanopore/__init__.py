"""A nanopore sequencer: pores that capture strands from a pool."""
