"""The configuration of a results folder, and the check that the runs of another call may be added to it."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from pickroute.comparison.settings import Setting, listed, name_of
from pickroute.model import InputError

Configuration = dict[str, Any]
Entry = dict[str, Any]

SHARED = ("set", "scoring", "minimise", "start", "end", "reroute")


def new_configuration(kind: str, settings: list[Setting], seeds: list[int]) -> Configuration:
    """Return the configuration of one call: its terms, its seeds and an entry for each algorithm."""
    terms = settings[0].terms
    listed([setting.name for setting in settings], "algorithms")
    entries = [
        {
            "name": setting.name,
            "labels": [setting.method and setting.method.label, (setting.rule or setting.policy).label],
            **{
                key: setting.columns[key]
                for key in ("method", "policy", "rule", "parameters")
                if key in setting.columns
            },
            "timeout": setting.limits.timeout,
            "fingerprints": [algorithm.fingerprint for algorithm in setting.own],
        }
        for setting in settings
    ]
    return {"set": kind, "scoring": terms.scoring, **terms.columns, "seeds": seeds, "algorithms": entries, "calls": []}


def refusal(folder: Path, cause: str, advice: str = "choose another folder") -> InputError:
    """Return the error for a call that does not match the folder's configuration."""
    return InputError(f"{folder}: holds a comparison with another configuration ({cause}); {advice}")


def grown(
    folder: Path, stored: Configuration, wanted: Configuration, settings: list[Setting], finished: Collection[str]
) -> Configuration:
    """Merge the call's configuration into the stored one, or raise if they are incompatible.

    `finished` names the stored algorithms that have a successful run. Their definitions must not change.
    """
    for key in SHARED:
        if stored[key] != wanted[key]:
            there, here = (("the depot" if side[key] is None else side[key]) for side in (stored, wanted))
            raise refusal(folder, f"{key} is {there} there and {here} here")
    entries = {tuple(entry["labels"]): entry for entry in stored["algorithms"]}
    for entry, setting in zip(wanted["algorithms"], settings, strict=True):
        old = entries.get(labels := tuple(entry["labels"]))
        if old and old["name"] in finished and (cause := _difference(old, entry, setting)):
            advice = "give it another name to run it beside the old one, leave it out, or choose another folder"
            raise refusal(folder, cause, advice)
        entries[labels] = entry
    policies = {policy for _, policy in entries}
    algorithms = [entry | {"name": name_of(*labels, policies)} for labels, entry in entries.items()]  # type: ignore[call-arg]
    listed([entry["name"] for entry in algorithms], "algorithms")
    return stored | {"seeds": list(dict.fromkeys(stored["seeds"] + wanted["seeds"])), "algorithms": algorithms}


def _difference(old: Entry, new: Entry, setting: Setting) -> str | None:
    """Return why the new entry may not be the same algorithm as the old one, or None if it is the same."""
    name = old["name"]
    if None in old["fingerprints"]:
        return f"the release that began it did not record all that {name} uses, so a change cannot be ruled out"
    if doubt := next((algorithm.doubt for algorithm in setting.own if algorithm.doubt), None):
        return f"a change to {name} cannot be ruled out, because {doubt}"
    for key in ("method", "policy", "rule"):
        # A user's function, whose name has a colon, is identified by its fingerprint and may be renamed.
        if old.get(key) != new.get(key) and not (":" in str(old[key]) and ":" in str(new[key])):
            return f"{name} is {old[key]} there and {new[key]} here"
    if old["fingerprints"] != new["fingerprints"]:
        return f"{name} has changed: its code, its arguments, or a value or a function that it uses"
    if old["parameters"] != new["parameters"]:
        return f"{name} has the parameters {old['parameters']} there and {new['parameters']} here"
    return None


def renamings(configuration: Configuration) -> dict[str, str]:
    """Map the former names of algorithms to their current names.

    While a folder has one policy, an algorithm is named after its method alone. A second policy turns that name into
    "method+policy", but rows that were saved earlier keep the short name.
    """
    entries = configuration["algorithms"]
    names, first_policy = {entry["name"] for entry in entries}, entries[0]["labels"][1]
    return {
        method: entry["name"]
        for entry in entries
        for method, policy in [entry["labels"]]
        if method is not None and policy == first_policy and method not in names
    }
