"""`python -m alphard`."""

from alphard.cli.main import main

main()
