import io
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from flexcell.errors import KeyProblemError
from flexcell.inputs.network_tables import own_flow
from flexcell.readers.grids import m_file, mat_file, read_grid
from flexcell.readers.grids.case import checked_case

CASE = """function mpc = street
% It's a feeder: mpc.bus = [1];
mpc.baseMVA = 20/2;
mpc.bus = [ %% in kW
  10  3    0   0  0  0    1  1  0  20   1  1.1  0.9;
  20  1  100  20  0  0.1  1  1  0  0.4  1  1.1  0.9
  30, 1,  50, 10, 0, 0,   1, 1, 0, 0.8 / 2, ... the rest
      1, 1.1, 0.9;
  40  2  -30   0  0  0    1  1  0  20   1  1.1  0.9;
  50  1   10   0  0  0    1  1  0  0.4  1  1.1  0.9;
];
%{
mpc.baseMVA = 1;
%}
mpc.gen = [10 0 0 Inf -Inf 1.02 10 1; 40 0.2 0 9 -9 1.01 10 1; 30 5 0 9 -9 1 10 0];
mpc.branch = [
  10  20  0.1   0.6   -1e-3  0.63  0  0  0     0  1;
  20  30  1     0.5   1e-4   0.2   0  0  0     0  1;
  30  40  0.1   0.9   1e-3   0.4   0  0  1.02  2  1;
  10  30  0.1   0.6   0      0     0  0  0     0  0;
  30  50  0.5   0     0      0.2   0  0  0     0  1;
];
mpc.bus_name = {'mv'; 'lv; 50%'; 'Ann''s'; 'mill'; 'end'};
mpc.gencost = repmat([2 0 0 2 1 0], 3, 1);
[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, ...
    QD] = idx_bus;
mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD QD]) / 1e3;
"""


def case_of(text):
    return checked_case(Path("street.m"), m_file.read_m(Path("street.m"), text.encode()))


def as_mat(**variables):
    savemat(file := io.BytesIO(), variables, do_compression=True)
    return file.getvalue()


def tables():
    values = m_file.read_m(Path("street.m"), CASE.encode()).values
    return {name.removeprefix("mpc."): value for name, value in values.items()}


def test_the_power_flow_balances_under_matpowers_branch_model():
    found = read_grid(Path("street.m"), CASE.replace("1e-4   0.2", "1e-4   0").encode())
    net, (warning,) = found.net, found.warnings
    assert "1 of the 5 branches in street.m have no rating" in warning
    assert list(net.bus.name) == ["mv", "lv; 50%", "Ann's", "mill", "end"]
    voltage = dict(zip(net.bus.index, own_flow(net).voltage_pu, strict=True))
    left_mva = {10: 0, 20: 0.1 + 0.02j, 30: 0.05 + 0.01j, 40: -0.03 - 0.2, 50: 0.01}
    left_mva[20] -= 0.1j * abs(voltage[20]) ** 2
    for start, end, r, x, b, _, _, _, tap, shift, status in tables()["branch"]:
        near, far = voltage[start] / ((tap or 1) * np.exp(1j * np.radians(shift))), voltage[end]
        for bus, own, other in ((start, near, far), (end, far, near)):
            current = (own - other) / (r + 1j * x) + 0.5j * b * own
            left_mva[bus] += 10 * status * own * current.conjugate()
    left = [left_mva[20], left_mva[30], left_mva[40].real, left_mva[50]]
    np.testing.assert_allclose(left, 0, atol=1e-6)
    np.testing.assert_allclose(np.abs([voltage[10], voltage[40]]), [1.02, 1.01])


def test_text_and_binary_files_of_both_versions_have_the_same_tables():
    text = CASE.replace("function mpc", "function [baseMVA, bus, gen, branch]").replace("mpc.", "")
    path, files = Path("street.mat"), (as_mat(**tables()), as_mat(results=tables()))
    binary = [checked_case(path, mat_file.read_mat(path, data)) for data in files]
    for case in (case_of(text.replace("\n", "\r\n")), *binary):
        assert case.base_mva == 10
        np.testing.assert_allclose(case.bus["PD"], [0, 0.1, 0.05, -0.03, 0.01])


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("-2^2 + 3 * 4 - 1", 7),
        ("2^-1 / 4 / 2", 1 / 16),
        ("mpc.bus(1, BASE_KV)^2 / mpc.baseMVA", 40),
        ("mpc.bus(end, 1) .* sin(acos(0.8))", 30),
    ],
)
def test_arithmetic_follows_matlabs_rules(formula, value):
    case = case_of(f"{CASE}z = {formula}; mpc.branch(2:3, BR_R) = z;")
    np.testing.assert_allclose(case.branch["BR_R"], [0.1, value, value, 0.1, 0.5])


@pytest.mark.parametrize(
    "code",
    [
        "system('touch ran')",
        "mpc.baseMVA = open('ran', 'w')",
        "mpc = scale_load(2, mpc)",
        "for k = 1:3",
        "mpc.bus(mpc.bus(:, 2) == 1, 3) = 0",
        "mpc.bus(:, 3) = mpc.bus(:, 3) * mpc.bus(:, 3)",
        "mpc.branch(2, :) = []",
    ],
)
def test_code_that_could_change_the_case_is_neither_run_nor_skipped(code):
    with pytest.raises(KeyProblemError, match=r"street\.m:28: .* runs no code\..*savecase"):
        case_of(CASE + code)
    assert not Path("ran").exists()


@pytest.mark.parametrize(
    ("old", "new", "part"),
    [
        ("  20  30  1 ", "  20  31  1 ", ":18: row 2 of mpc.branch has T_BUS 31. Use the number"),
        ("  50  1   10", "  40  1   10", ":10: row 5 of mpc.bus has BUS_I 40. Another bus"),
        ("100  20", "100", ":6: this row has 12 values, and the first has 13"),
        ("100  20", "1OO  20", ':6: "1OO" is no number'),
        ("100  20", "NaN  20", ":6: row 2 of mpc.bus has PD nan"),
        ("0.5   0 ", "0   0 ", ":21: row 5 of mpc.branch has BR_X 0"),
        ("mpc.gen =", "gen =", "mpc.gen is missing"),
        (CASE[CASE.index("  20  30") :], "", ":16: a bracket here has no partner"),
        (CASE[CASE.index("mpc.baseMVA") :], "", "a header, but no tables"),
    ],
    ids=range(9),
)
def test_a_faulty_case_is_refused_with_its_line(old, new, part):
    with pytest.raises(KeyProblemError) as caught:
        case_of(CASE.replace(old, new))
    assert part in str(caught.value)


def test_a_mat_file_that_is_cut_off_or_unpacks_to_too_much_is_refused(monkeypatch):
    data = as_mat(mpc=tables(), zeros=np.zeros(200_000))
    with pytest.raises(KeyProblemError, match="cut off"):
        read_grid(Path("street.mat"), data[:-9])
    monkeypatch.setattr(mat_file, "MOST_UNPACKED_MB", 1)
    with pytest.raises(KeyProblemError, match="unpacks to more than 1 MB"):
        read_grid(Path("street.mat"), data)


def test_a_mat_file_keeps_its_bus_names_and_no_wrong_byte_gives_a_traceback():
    names = np.array(["mv", "Mühle", "", "a", "b"], object)
    savemat(file := io.BytesIO(), {"mpc": tables() | {"bus_name": names}})
    path, data, refused = Path("street.mat"), file.getvalue(), 0
    assert checked_case(path, mat_file.read_mat(path, data)).bus_names == list(names)
    for position in range(128, 400, 4):
        damaged = data[:position] + b"c" + data[position + 1 :]
        try:
            checked_case(path, mat_file.read_mat(path, damaged))
        except KeyProblemError:
            refused += 1
    assert refused > 10
