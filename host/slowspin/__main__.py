"""`python -m slowspin`."""

from slowspin.cli.main import main

if __name__ == "__main__":
    main()
