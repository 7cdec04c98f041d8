"""The robots' controller on a robot that is known only by its runs."""
