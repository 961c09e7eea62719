"""Files in, files out: a file as indexed strands or tracks, and reads back to the file.

The steps are in `encoding`, `reading` and `decoding`. They import compiled code only when called.
"""
