"""Properties that count as fields, so that a list of results makes a table.

pandas gives a list of dataclasses one column for each field, and none for a property.
"""

from collections.abc import Callable
from dataclasses import field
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
