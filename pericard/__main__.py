"""`python -m pericard`."""

from pericard.cli import main

if __name__ == "__main__":
    main()
