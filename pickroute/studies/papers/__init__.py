"""Each paper's experiments, as thin scripts over the library. A script is `run(request) -> Report`."""

# Name on the command line: module and function.
EXPERIMENTS = {
    "de-koster-1998": ("de_koster", "run"),
    "roodbergen-2001": ("roodbergen", "run"),
    "lu-2016": ("lu", "run"),
    "scholz-routing": ("scholz", "routing"),
    "scholz-batching": ("scholz", "batching"),
}
