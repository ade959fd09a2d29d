"""Properties that count as fields, so that a list of results makes a table.

pandas gives a list of dataclasses one column for each field, and none for a property.
"""

import functools
from collections.abc import Callable
from dataclasses import field, fields
from typing import TypeVar

T = TypeVar("T")


def with_columns(*names: str) -> Callable[[type[T]], type[T]]:
    """Put this below `@dataclass`. The constructor, `==` and `replace` still leave them out."""

    def declare(cls: type[T]) -> type[T]:
        types = dict(cls.__annotations__)
        for name in names:
            getter = vars(cls)[name]
            types[name] = getter.fget.__annotations__["return"]
            setattr(cls, name, field(default=getter, init=False, compare=False, repr=False))
        cls.__annotations__ = types
        return cls

    return declare


def takes_its_columns(cls: type[T]) -> type[T]:
    """Put this above `@dataclass`, so that `cls(**asdict(value))` gives the value back."""
    construct = vars(cls)["__init__"]
    derived = {x.name for x in fields(cls) if not x.init}  # type: ignore[arg-type]

    @functools.wraps(construct)
    def without_columns(self: T, *args: object, **options: object) -> None:
        if options.keys() >= derived:
            options = {name: value for name, value in options.items() if name not in derived}
        construct(self, *args, **options)

    cls.__init__ = without_columns  # type: ignore[assignment, method-assign]
    return cls
