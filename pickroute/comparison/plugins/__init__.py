"""Users' own policies and methods: what they use, how they reach a worker, and how they are called."""
