"""The exact sweep, a dynamic program for the shortest route: its states, its moves, and the tracing of the walk."""
