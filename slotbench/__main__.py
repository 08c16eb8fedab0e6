"""`python -m slotbench`."""

from slotbench._commands.main import main

main()
