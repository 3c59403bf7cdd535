"""The API's enums, spelt as on the command line."""

from google.protobuf.internal.enum_type_wrapper import EnumTypeWrapper

from gemel._errors import InvalidArgument


def word(enum: EnumTypeWrapper, number: int) -> str:
    prefix = enum.Name(0).removesuffix("UNSPECIFIED")
    return enum.Name(number).removeprefix(prefix).lower().replace("_", "-")


def member(enum: EnumTypeWrapper, given: str | None, parameter: str, unset: str | None = None) -> str:
    """The name of the member for a word. `None`, or the word `unset`, leaves the choice to the server."""
    members = {} if unset is None else {unset: enum.Name(0)}
    members |= {word(enum, number): name for name, number in enum.items() if number}
    if given is not None and given not in members:
        raise InvalidArgument(f"{parameter} is {given!r}; expected one of {', '.join(members)}")
    return enum.Name(0) if given is None else members[given]
