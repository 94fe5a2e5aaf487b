"""`python -m rt.cli` is the muapscope command."""

from rt.cli import main

if __name__ == "__main__":  # worker processes import this module too
    main()
