"""The mm-lmpc command, one file for each subcommand."""
