"""The lasting interface as lines of text. Run this file to print them, when a release adds to `interface.txt`."""

import argparse
import dataclasses
import inspect
from importlib import import_module

import pickroute as pr
from pickroute.batching.registry import METHODS
from pickroute.cli import COMMANDS
from pickroute.routing.registry import POLICIES


def _parameters(name, function):
    yield name
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        place = f"{position}: " if parameter.kind is parameter.POSITIONAL_OR_KEYWORD else ""
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        yield f"{name}({place}{parameter.name}{default})"


def interface():
    for name in pr.__all__:
        member = getattr(pr, name)
        if inspect.isfunction(member) or dataclasses.is_dataclass(member):
            yield from _parameters(name, member)
        else:
            yield name
        if dataclasses.is_dataclass(member):
            yield from (f"{name}.{attribute}" for attribute in vars(member) if not attribute.startswith("_"))
    for command in COMMANDS:
        import_module(f"pickroute.cli.{command}").add_arguments(parser := argparse.ArgumentParser(add_help=False))
        yield from (
            f"pickroute {command} {' '.join(action.option_strings) or action.dest}" for action in parser._actions
        )
    yield from (f"policy {name}" for name in POLICIES)
    yield from (f"method {name}" for name in METHODS)


if __name__ == "__main__":
    print(*interface(), sep="\n")
