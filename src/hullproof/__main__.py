"""`python -m hullproof`."""

from hullproof.cli import main

if __name__ == "__main__":
    main()
