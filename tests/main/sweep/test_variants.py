import pytest

from flexcell.errors import InputError
from flexcell.sweep.variants import variants_of


def test_all_combinations_come_with_the_last_key_changing_fastest():
    variants = variants_of(["seed=1..2,7", "control.strategy = none, local"])
    assert [variant.number for variant in variants] == [1, 2, 3, 4, 5, 6]
    assert [tuple(variant.values.values()) for variant in variants] == [
        (seed, strategy) for seed in (1, 2, 7) for strategy in ("none", "local")
    ]


def test_values_are_yaml():
    (*variants,) = variants_of(['a={b: 1, c: [2, 3]},null,"x,y",2025-01-15 00:00,0.5,../m.csv'])
    assert [str(variant) for variant in variants] == [
        f"a={text}"
        for text in ("{b: 1, c: [2, 3]}", "null", "x,y", "2025-01-15 00:00", "0.5", "../m.csv")
    ]
    assert variants[0].values == {"a": {"b": 1, "c": [2, 3]}}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["seed"], "is not KEY=V1,V2"),
        (["seed="], "is not KEY=V1,V2"),
        (["=1"], "is not KEY=V1,V2"),
        (["seed=1,,2"], "is not valid YAML"),
        (["seed=1]: [2"], "has no list of values"),
        (["seed=1", "seed=2"], "is given twice"),
        (["control.horizon=1h", "control={}"], "would undo --vary control.horizon"),
        (["seed=5..1"], "5..1 is no range"),
        (["seed=0.5..2"], "0.5..2 is no range"),
        (["seed=1..99999999999999"], "more than 100,000 variants"),
        (["a=1..1000", "b=1..1000"], "more than 100,000 variants"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(InputError, match=f"^--vary.*{message}"):
        variants_of(options)
