"""Compare policies, methods or rules over many instances: make the runs, store them and summarise them."""
