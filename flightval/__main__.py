"""``python -m flightval`` is the ``flightval`` command."""

from flightval.cli import main

if __name__ == "__main__":
    main()
