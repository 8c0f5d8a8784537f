"""Loads a compiled Kaitai parser, and lists the fields that it finds."""

from kaitaistruct import KaitaiStruct


def parser_class(files, protocol_id):
    namespace = {}
    exec(files[f"{protocol_id}.py"], namespace)
    return namespace["".join(word.capitalize() for word in protocol_id.split("_"))]


def occurrences(parsed, names):
    """Each (name, value) in the parsed object and those within it. Parameters are left out."""
    parameters = type(parsed).__init__.__code__.co_varnames
    instances = [name for name, each in vars(type(parsed)).items() if isinstance(each, property)]
    for name in [*vars(parsed), *instances]:
        value = None if name.startswith("_") or name in parameters else getattr(parsed, name)
        for item in value if isinstance(value, list) else [value]:
            if name in names:
                if (plain := _plain(item)) is not None:
                    yield name, plain
            elif isinstance(item, KaitaiStruct):
                yield from occurrences(item, names)


def _plain(value):
    if isinstance(value, KaitaiStruct):
        return value.number if hasattr(type(value), "number") else value.value
    if isinstance(value, bytes):
        return value.hex()
    return int(value) if isinstance(value, int) else value
