"""Low-voltage feeders of any size as OpenDSS models, with unlike customers."""

from pathlib import Path

import numpy as np

SHAPES, POINTS = 100, 288
_HEAD = """Clear
Set DefaultBaseFrequency=50
New Circuit.town basekv=11 pu=1.03 mvasc3=2000 mvasc1=2000
New LineCode.main nphases=3 r1=0.125 x1=0.072 r0=0.45 x0=0.11 units=km normamps=350
New LineCode.spur nphases=3 r1=0.32 x1=0.075 r0=1.2 x0=0.1 units=km normamps=200
New LineCode.service nphases=3 r1=1.15 x1=0.09 r0=4.3 x0=0.1 units=km normamps=90
"""


def write_model(folder: Path, buses: int, customers: int) -> Path:
    """One station for up to 200 customers, with four cables that branch now and then."""
    rng, stations = np.random.default_rng(buses), -(-customers // 200)
    lines, joints = [_HEAD], buses - customers - stations - 1
    hours = np.arange(POINTS) * 24 / POINTS
    for shape in range(SHAPES):
        usual = 0.35 + 0.5 * np.exp(-((hours - rng.uniform(17, 21)) ** 2) / 6)
        factors = " ".join(f"{value:.3f}" for value in usual * rng.gamma(2, 0.5, POINTS))
        lines.append(f"New LoadShape.s{shape} npts={POINTS} minterval=5 mult=[{factors}]")
    for station in range(stations):
        lines.append(
            f"New Transformer.t{station} buses=[sourcebus t{station}] conns=[delta wye] "
            "kvs=[11 0.4] kvas=[630 630] xhl=4 %loadloss=1"
        )
    cables = [[f"t{cable // 4}"] for cable in range(4 * stations)]
    for joint in range(joints):
        cable, is_spur = cables[joint % len(cables)], rng.random() < 0.1
        start = cable[rng.integers(len(cable))] if is_spur else cable[-1]
        metres = rng.uniform(0.5, 1.5) * 500 * len(cables) / joints
        code = "spur" if is_spur else "main"
        lines.append(f"New Line.j{joint} {start} j{joint} {code} length={metres:.2f} units=m")
        cable.append(f"j{joint}")
    for home in range(customers):
        start, metres = f"j{rng.integers(joints)}", rng.uniform(5, 30)
        lines += [
            f"New Line.h{home} {start} h{home} service length={metres:.1f} units=m",
            f"New Load.{home} phases=1 bus1=h{home}.{rng.integers(1, 4)} kv=0.23 pf=0.95 "
            f"kw={rng.uniform(0.5, 3):.2f} daily=s{rng.integers(SHAPES)} vminpu=0.7 vmaxpu=1.3",
        ]
    (path := folder / f"{buses}-{customers}.dss").write_text("\n".join(lines))
    return path
