"""The command line: flags in, text and an exit code out.

    blockfactorial design --factors 7 --block-size 4 --require "A:*" -o runs.csv

Each `*_command.py` holds one command whole: `register` declares its flags, and the function below it reads them,
calls `_public` and prints. A flag has the name of the Python argument that it becomes. Commands raise errors as
the library does, and `main.py` alone turns them into messages and exit codes.

The commands share `flags.py`, `input_files.py` for what they read, `delivery.py` for a plan's files, and
`terminal.py` for printing.
"""
