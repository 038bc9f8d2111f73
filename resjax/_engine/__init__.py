"""Runs any scalar step over time, candidates and sets: the scan, its kernels, tiles and devices. It knows no water."""
