"""One module a command, holding a function of the same name.

Each imports the rooms inside its function, so that ``--help`` answers at once.
"""
