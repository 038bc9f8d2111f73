"""`python -m resjax`."""

from resjax._cli.main import main

if __name__ == "__main__":
    main()
