"""Each paper's experiments, as thin scripts over the library. A script is `run(request) -> Report`."""

# For each experiment's name on the command line, the module and the function that run it.
EXPERIMENTS = {
    "de-koster-1998": ("de_koster", "run"),
    "roodbergen-2001": ("roodbergen", "run"),
    "lu-2016": ("lu", "run"),
    "scholz-routing": ("scholz", "routing"),
    "scholz-batching": ("scholz", "batching"),
}
