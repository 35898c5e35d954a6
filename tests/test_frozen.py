"""`frozen` against the standard library's frozen dataclass."""

from dataclasses import FrozenInstanceError, dataclass, field, replace

import pytest

from reliab_cli.frozen import frozen


def made_by(decorator):
    @decorator
    class Load:
        mean: float
        unit: str = field(default="kN", repr=False)
        note: str = field(default="", compare=False)

    @decorator
    class Wind(Load):
        gusts: tuple = ()

    return [
        Load(1.0),
        Load(1),
        Load(2.0),
        Load(1.0, "N"),
        Load(1.0, note="a"),
        Wind(1.0),
        Wind(1.0, gusts=(3,)),
    ]


def test_it_compares_hashes_and_prints_as_a_dataclass_does():
    ours, theirs = made_by(frozen), made_by(dataclass(frozen=True))
    assert list(map(repr, ours)) == list(map(repr, theirs))
    assert list(map(hash, ours)) == list(map(hash, theirs))
    assert [[a == b for a in ours] for b in ours] == [[a == b for a in theirs] for b in theirs]


def test_a_field_can_be_replaced_but_not_assigned():
    load = made_by(frozen)[0]
    assert replace(load, mean=3).mean == 3
    with pytest.raises(FrozenInstanceError):
        load.mean = 3
