"""What a program can rely on, as plain data."""

import inspect

import millfeed
from millfeed.cli import cli


def parameters(function):
    return [
        [one.name, one.kind.name, "required" if one.default is one.empty else repr(one.default)]
        for one in inspect.signature(function).parameters.values()
    ]


def signatures():
    found = {}
    for name in millfeed.__all__:
        item = getattr(millfeed, name)
        if callable(item) and not (inspect.isclass(item) and issubclass(item, Exception)):
            found[name] = parameters(item)
        for member, content in inspect.getmembers(item, inspect.isroutine) if inspect.isclass(item) else ():
            if not member.startswith("_") and not inspect.ismethoddescriptor(content):
                found[f"{name}.{member}"] = parameters(content)
    return found


def names():
    found = [*millfeed.__all__, *(f"METHODS.{name}" for name in millfeed.METHODS)]
    for name in millfeed.__all__:
        if inspect.isclass(item := getattr(millfeed, name)):
            members = {*dir(item), *getattr(item, "__dataclass_fields__", ())}
            found += [f"{name}.{member}" for member in sorted(members) if not member.startswith("_")]
    return found


def flags():
    return [
        f"{name} {flag}"
        for name, command in cli.commands.items()
        for parameter in command.params
        for flag in parameter.opts
        if flag.startswith("-")
    ]


def keys(content, path=""):
    """The paths of a JSON object's keys, with one item standing for each list."""
    if isinstance(content, list):
        return keys(content[0], path) if content else []
    if not isinstance(content, dict):
        return []
    return [found for key, item in content.items() for found in [f"{path}.{key}", *keys(item, f"{path}.{key}")]]
