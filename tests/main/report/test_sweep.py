from flexcell.report.sweep import Curves


def headline(peaks_kw):
    variants = [
        ({"control.strategy": strategy, "step": step, "seed": str(seed)}, {"peak_import_kw": kw})
        for (strategy, step), by_seed in peaks_kw.items()
        for seed, kw in enumerate(by_seed)
    ]
    return Curves.of(variants).sentence()


def test_the_headline_names_the_variants_with_the_least_and_the_greatest_mean():
    peaks_kw = {("none", "5min"): [9, 12], ("none", "1h"): [2, 8], ("local", "1h"): [3, 4]}
    assert headline(peaks_kw) == (
        "The peak import is between 3.5 kW, with step=1h and local, and 10.5 kW, with step=5min "
        "and none."
    )
    assert headline({("none", "5min"): [4], ("none", "1h"): [4.01]}) == (
        "The peak import is 4.0 kW in every variant."
    )
