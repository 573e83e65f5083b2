"""``python -m censorlib``."""

from censorlib.cli import main

if __name__ == "__main__":
    main()
