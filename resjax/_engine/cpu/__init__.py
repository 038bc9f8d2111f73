"""This package makes the vector kernel that runs a sweep on the CPU. Start reading at `compiler.py`."""
