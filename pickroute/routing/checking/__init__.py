"""The length of a route that somebody else gives. It shares no code with the policies."""
