"""The shortest route, one at a time: the states of the sweep, the moves between them, and the walk that they give."""
