"""This module runs the command line for `python -m resjax`."""

from resjax._cli.main import as_program

if __name__ == "__main__":
    as_program()
