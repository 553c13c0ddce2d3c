"""Users' policies, methods and rules: how they are fingerprinted, sent to a worker and called."""
