"""power-grid-model's sources, loads, generators and shunts in pandapower's terms."""

from typing import Any

import numpy as np

from flexcell.errors import listed
from flexcell.readers.grids.grid_file import set_phase_powers
from flexcell.readers.grids.power_grid_model.components import Components
from flexcell_sims.arrays import Complexes

_POWER, _IMPEDANCE, _CURRENT = _TYPES = range(3)
_USUAL_VA, _USUAL_RX = 1e10, 0.1
"""power-grid-model's defaults for a source."""
_FELT_DROP_PU = 0.001


def add_sources(pp: Any, net: Any, own: Components, warnings: list[str]) -> None:
    """After the branches and the loads, which tell whether a source's impedance matters."""
    buses, is_on = own.buses(), own.is_on()
    is_shared = is_on & np.array([(buses[is_on] == bus).sum() > 1 for bus in buses])
    own.refuse(is_shared, "shares its node with another source. Merge them into one.")
    short_mva, rx = own.positive("sk", _USUAL_VA) / 1e6, own.numbers("rx_ratio", _USUAL_RX)
    columns = {
        "vm_pu": own.positive("u_ref"),
        "va_degree": np.degrees(own.numbers("u_ref_angle", 0)),
        "s_sc_max_mva": np.where(np.isfinite(short_mva), short_mva, np.nan),
        "rx_max": rx,
        "r0x0_max": rx,
        "x0x_max": own.positive("z01_ratio", 1),
    }
    for n, (index, name) in enumerate(zip(own.index, own.names, strict=True)):
        values = {column: values[n] for column, values in columns.items()}
        pp.create_ext_grid(net, buses[n], name=name, index=index, in_service=is_on[n], **values)
    drops_pu = np.array([_likely_mva(net, bus) for bus in buses]) / short_mva
    if names := own.named(is_on & (drops_pu > _FELT_DROP_PU)):
        warnings.append(
            f"A balanced flow leaves out the impedance of {listed(names)}, which can move the "
            f"voltages by about {100 * drops_pu[is_on].max():.2g} %. It counts under "
            "grid.three_phase: true."
        )


def _likely_mva(net: Any, bus: int) -> float:
    """The file's own powers, or what the source's transformers or low-voltage lines can carry."""
    powers = [net[kind].filter(regex="^[pq]_.*(mw|mvar)$") for kind in ("load", "sgen")]
    powers += [net[f"asymmetric_{kind}"].filter(regex="^[pq]_") for kind in ("load", "sgen")]
    lines = net.line[(net.line.from_bus == bus) | (net.line.to_bus == bus)]
    kv = net.bus.vn_kv[bus]
    rated_mva = net.trafo.sn_mva[net.trafo.hv_bus == bus].sum()
    rated_mva += np.sqrt(3) * kv * lines.max_i_ka.sum() * (kv <= 1)
    return float(max(rated_mva, sum(own.abs().to_numpy().sum() for own in powers)))


def add_powers(pp: Any, net: Any, found: dict[str, Components], warnings: list[str]) -> None:
    unset: list[str] = []
    for kind, sign in (("sym_load", 1), ("sym_gen", -1)):
        own = found[kind]
        is_steady = (own.choices("type", _TYPES) == _POWER) & (sign < 0)
        if len(part := own.only(is_steady)):
            mva = _mva(part, unset)[:, 0]
            pp.create_sgens(net, part.buses(), mva.real, mva.imag, **_common(part))
        # Only a load can follow the voltage in pandapower, so such a generator is a negative one.
        if len(part := own.only(~is_steady)):
            mva, types = sign * _mva(part, unset)[:, 0], part.choices("type", _TYPES)
            shares = {
                f"const_{letter}_{power}_percent": 100.0 * (types == meant)
                for letter, meant in (("z", _IMPEDANCE), ("i", _CURRENT))
                for power in "pq"
            }
            pp.create_loads(net, part.buses(), mva.real, mva.imag, **shares, **_common(part))
    following = []
    for kind, table in (("asym_load", "asymmetric_load"), ("asym_gen", "asymmetric_sgen")):
        if len(own := found[kind]):
            mva = _mva(own, unset)
            phases = ["".join(np.array(list("abc"))[row != 0]) or "abc" for row in mva]
            set_phase_powers(net, table, mva, phases, bus=own.buses(), **_common(own))
            following += own.named(own.is_on() & (own.choices("type", _TYPES) != _POWER))
    if following:
        warnings.append(
            f"These keep their power at any voltage, although their type is a constant impedance "
            f"or current: {listed(following)}. Only a sym_load or a sym_gen follows the voltage."
        )
    if unset:
        warnings.append(f"These lack p_specified or q_specified, which is then 0: {listed(unset)}.")


def _common(own: Components) -> dict[str, Any]:
    return {"name": own.names, "index": own.index, "in_service": own.is_on()}


def _mva(own: Components, unset: list[str]) -> Complexes:
    """With a column for each phase, or with one. Input data may leave the powers to an update."""
    names = "p_specified", "q_specified"
    if own.kind.startswith("asym"):
        powers = np.array([own.by_phase(name) for name in names])
    else:
        powers = np.array([own.numbers(name, np.nan)[:, None] for name in names])
    own.refuse(np.isinf(powers).any(axis=(0, 2)), "has an infinite power. Correct it.")
    unset += own.named(np.isnan(powers).any(axis=(0, 2)))
    active, reactive = np.nan_to_num(powers) / 1e6
    return np.asarray(active + 1j * reactive)


def add_shunts(pp: Any, net: Any, own: Components, is_by_phase: bool, warnings: list[str]) -> None:
    g, b, kv = own.numbers("g1"), own.numbers("b1"), own.rated_v() / 1000
    pp.create_shunts(net, own.buses(), -b * kv**2, g * kv**2, kv, **_common(own))
    is_like = np.isclose([own.numbers("g0", g), own.numbers("b0", b)], [g, b], atol=0).all(axis=0)
    problem = "has g0 or b0 unlike g1 and b1, which flexcell's three phases cannot model."
    own.refuse(own.is_on() & ~is_like & is_by_phase, f"{problem} Make them equal, or remove it.")
    if names := own.named(own.is_on() & ~is_like):
        warnings.append(f"Under three phases, g1 and b1 stand for g0 and b0 of {listed(names)}.")
