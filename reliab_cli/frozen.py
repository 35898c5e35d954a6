"""`@frozen` gives the same class as `@dataclass(frozen=True)`, and is quicker to import.

`dataclass` writes and compiles six methods for each class whenever it is imported, and a plain run imports
over eighty such classes. Three of those methods need not be written afresh, so here all classes share them.
"""

from dataclasses import dataclass, field, fields
from functools import cache
from typing import Any, TypeVar, dataclass_transform

T = TypeVar("T")


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def frozen(cls: type[T]) -> type[T]:
    cls.__doc__ = cls.__doc__ or cls.__name__  # Otherwise `dataclass` works one out, which is slow.
    for name, method in (("__eq__", _is_equal), ("__hash__", _hash), ("__repr__", _repr)):
        setattr(cls, name, method)
    return dataclass(frozen=True, eq=False, repr=False)(cls)


@cache
def _compared_names(cls: type) -> list[str]:
    return [each.name for each in fields(cls) if each.compare]


def _compared(instance: Any) -> tuple[Any, ...]:
    return tuple([getattr(instance, name) for name in _compared_names(instance.__class__)])


def _is_equal(instance: Any, other: Any) -> Any:
    if other.__class__ is not instance.__class__:
        return NotImplemented
    return _compared(instance) == _compared(other)


def _hash(instance: Any) -> int:
    return hash(_compared(instance))


def _repr(instance: Any) -> str:
    """Exactly as `dataclass` writes it, since an unfinished sweep is recognised by a digest of this text."""
    shown = [f"{each.name}={getattr(instance, each.name)!r}" for each in fields(instance) if each.repr]
    return f"{type(instance).__qualname__}({', '.join(shown)})"
