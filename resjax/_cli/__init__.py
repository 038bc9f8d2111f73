"""This package is the command line. It parses arguments and prints results, and leaves all else to the library.

It imports nothing heavy until a command runs, so that `--help` is quick.
"""
