"""Files in, files out: a file as indexed strands or tracks, and reads back to the file."""
