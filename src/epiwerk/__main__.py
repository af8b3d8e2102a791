"""`python -m epiwerk` is the `epiwerk` command."""

from epiwerk.cli import main

if __name__ == "__main__":
    main()
