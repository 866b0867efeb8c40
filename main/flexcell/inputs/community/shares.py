"""The members' shares of a static key."""

import numpy as np

from flexcell.errors import KeyProblemError, listed
from flexcell.inputs.community.money import over_intervals
from flexcell.inputs.community.roll import Roll
from flexcell.inputs.homes import Homes
from flexcell.inputs.sources import Sources
from flexcell.scenario.community import ROUNDING, Community, SharesFile
from flexcell.scenario.draws import highest
from flexcell_sims.arrays import Floats
from flexcell_sims.community.allocation import WITH_SHARES
from flexcell_sims.community.model import ratio
from flexcell_sims.community.settlement import Terms


def with_shares(terms: Terms, keys: Community, roll: Roll, homes: Homes, sources: Sources) -> Terms:
    """Those of `best` are equal until a trial run has found them."""
    if keys.allocation not in WITH_SHARES:
        return terms
    if isinstance(keys.shares, dict):
        shares = roll.fractions(keys.shares, ("shares",))
        if (total := shares.sum()) < 1 - 1e-3 and keys.allocation == "static":
            roll.findings.warnings.append(
                f"community.shares add up to {total:g}. The rest is never allocated."
            )
        return for_members(terms, shares, is_spread=False)
    if isinstance(keys.shares, SharesFile):
        with roll.findings.at("community", "shares"):
            table = over_intervals(_from_file(keys.shares, roll, sources), terms.starts)
            present = terms.present(ticks := np.arange(len(table)))
            return terms._replace(
                shares=table if present is None else table * present, share_rows=ticks
            )
        return terms
    weights = np.where(terms.key.is_asset, 0.0, 1.0)
    if keys.shares == "annual_use":
        weights *= _mean_load_kw(homes, sources)[roll.homes]
        if roll.has_flexible_load.any():
            roll.findings.warnings.append(
                "community.shares: annual_use counts each load, and no car or heat pump."
            )
    return for_members(terms, weights, is_spread=True)


def for_members(terms: Terms, weights: Floats, *, is_spread: bool) -> Terms:
    """A home has no share while it is no member. If `is_spread`, the others' then add up to 1."""
    shares, rows = weights[None], None
    if terms.periods is not None:
        changes = np.unique(np.append(terms.periods, 0))
        shares = shares * terms.present(changes)  # type: ignore[operator]
        rows = np.searchsorted(changes, np.arange(len(terms.buy)), side="right") - 1
    if is_spread:
        shares = ratio(shares, shares.sum(axis=1, keepdims=True), 0.0)
    return terms._replace(shares=shares, share_rows=rows)


def _mean_load_kw(homes: Homes, sources: Sources) -> Floats:
    steps, total_kw = (
        slice(sources.clock.warmup_steps, sources.clock.steps),
        np.zeros(len(homes.names)),
    )
    for term in homes.load.terms():
        means_kw = {name: kw[steps].clip(0).mean() for name, kw in term.real_kw.items()}
        total_kw += term.scale * [means_kw[name] for name in term.column]
    return total_kw


def _from_file(source: SharesFile, roll: Roll, sources: Sources) -> Floats:
    from flexcell.inputs.measured import on_clock
    from flexcell.readers.measured import read_series
    from flexcell.readers.measured.columns import value_columns

    clock, table = sources.clock, sources.table(source)
    edges_s = clock.edges_s()[: clock.steps + 1] - source.shift.total_seconds()
    shares, named = np.zeros((clock.steps, len(roll.names))), set()
    for column in value_columns(table, source.time_column):
        name = str(table.key(column))
        if (number := roll.number(name, ("shares",))) is not None:
            own = source.model_copy(update={"column": name, "unit": "kW"})
            series = read_series(table, own, clock.timezone).series
            keys = source.align, source.gaps or "refuse", source.interpolation
            shares[:, number] = on_clock(series, clock, edges_s, *keys)[0] * highest(source.scale)
            named.add(name)
    if not named:
        problem = f"has no member's column. Name its columns {listed(roll.names)}."
        raise KeyProblemError(("file",), problem)
    sums = shares.sum(axis=1)
    if (is_over := sums > 1 + ROUNDING * len(named)).any():
        time = clock.text(clock.start_s + clock.step_s * int(is_over.argmax()))
        problem = f"has shares that add up to {sums[is_over][0]:g} at {time}, more than 1."
        raise KeyProblemError(("file",), f"{problem} Lower them, or add scale: 0.01 for percent.")
    return np.asarray(shares / np.maximum(sums, 1)[:, None])
