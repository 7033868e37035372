"""Files from other programs: finite elements, graphs, R, Fortran, and formats that are not read."""

import gzip
import io
import json
import struct
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.sparse as sp

import eicp_cvx as eicp
from eicp_cvx._cli import main

TABLE = [[2, 1, 1], [1, 2, 1], [1, 1, 3]]
SPRINGS = [[2, -1, 0], [-1, 2, -1], [0, -1, 3]]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def put(name, content):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return name


def loaded(name, content, **options):
    return sp.csr_array(eicp.load(put(name, content), **options)).toarray().tolist()


@pytest.mark.parametrize("labels", ["IJK", "RCL", "CIG", "ijx"])
def test_labels_on_both_axes_make_a_table(labels):
    rows = [f'"{label}",{a},{b},{c}' for label, (a, b, c) in zip(labels, TABLE, strict=True)]
    assert loaded("a.csv", "\n".join(['"",' + ",".join(labels), *rows, ""])) == TABLE


def test_labels_above_alone_need_evidence():
    with pytest.raises(eicp.InputError, match="layout='table'"):
        loaded("a.csv", "R,C,L\n2,1,1\n1,2,1\n1,1,3\n")
    assert loaded("a.csv", "R,C,L\n2,-1,0\n-1,2,-1\n0,-1,3\n") == SPRINGS
    assert loaded("a.csv", "row,col,value\n2,1,1\n1,2,1\n1,1,3\n") == [[3, 1], [1, 0]]
    four = 1 + np.eye(4, dtype=int)
    text = "\n".join(["A,R,C,L", *(",".join(map(str, row)) for row in four), ""])
    assert loaded("a.csv", text) == four.tolist()


def test_a_point_in_a_name_makes_no_field():
    book = pytest.importorskip("openpyxl").Workbook()
    for name in ("K", "Rev.A"):
        sheet = book.create_sheet(name)
        for row in SPRINGS:
            sheet.append(row)
    book.save("a.xlsx")
    np.savez("a.npz", **{"K": SPRINGS, "Rev.A": TABLE})
    for name in ("a.xlsx", "a.npz"):
        with pytest.raises(eicp.InputError, match="not clear which"):
            eicp.load(name)
    assert eicp.load("a.npz:Rev.A").tolist() == TABLE


STIFFNESS = "-1,1, -1,1, 2.0e+00\n7,2, -1,1, -1.0e+00\n7,2, 7,2, 2.0e+00\n10,2, 7,2, -1.0e+00\n"
STIFFNESS += "10,2, 10,2, 3.0e+00\n"
MASS = "-1,1, -1,1, 1.0e+00\n10,2, 10,2, 4.0e+00\n"


def test_abaqus_by_nodes_gives_both_matrices_one_numbering():
    assert loaded("Job_STIF1.mtx", STIFFNESS) == SPRINGS
    assert loaded("Job_MASS1.mtx", MASS) == np.diag([1, 0, 4]).tolist()
    model = eicp.load_structure(put("k.mtx", STIFFNESS), put("m.mtx", MASS))
    assert model.M.diagonal().tolist() == [1, 0, 4]
    assert model.free(one_sided=[(7, 2)]).tolist() == [True, False, True]
    assert model.by_node([1, 2, 3]) == {(-1, 1): 1, (7, 2): 2, (10, 2): 3}
    with pytest.raises(eicp.InputError, match=r"\(7, 3\) is no"):
        model.free([(7, 3)])


def test_abaqus_by_coordinates():
    text = "1 1 2.0e+00\n1 2 -1.0e+00\n2 1 -1.0e+00\n2 2 2.0e+00\n3 3 1.0e+00\n"
    assert loaded("Job_STIF1.mtx", text) == [[2, -1, 0], [-1, 2, 0], [0, 0, 1]]
    assert loaded("Job_MASS1.mtx", "1 1 5.0e+00\n") == np.diag([5, 0, 0]).tolist()
    with pytest.raises(eicp.InputError, match="do not name their nodes"):
        eicp.load_structure("Job_STIF1.mtx", "Job_MASS1.mtx")


def test_calculix_on_the_command_line(capsys):
    put("job.sti", "1 1 2.0e+00\n1 2 -1.0e+00\n2 2 2.0e+00\n2 3 1.0e+00\n3 3 3.0e+00\n")
    put("job.mas", "1 1 1.0e+00\n2 2 1.0e+00\n")
    put("job.dof", "10.2\n7.1\n7.2\n")
    flags = ["--sense", "min", "--one-sided", "7:10.2,7.1", "--by-node"]
    assert main(["solve", "job.sti", "job.mas", *flags]) == 0
    header, *rows = capsys.readouterr().out.split()
    table = np.array([row.split(",") for row in rows], float)
    assert header == "node,direction,x,w"
    assert table[:, :3] == pytest.approx(np.array([[10, 2, 0.5], [7, 1, 0.5], [7, 2, 0]]), abs=1e-7)


def test_real_abaqus_output(capsys, data):
    folder = data / "formats"
    beam = eicp.load_structure(folder / "beam_STIF1.mtx", folder / "beam_MASS1.mtx")
    assert beam.K[1, 0] == beam.K[0, 1] == -2.500000000000047e06
    K, M = (eicp.load(folder / f"rotor_{kind}1.mtx") for kind in ("STIF", "MASS"))
    held = K + 1e7 * sp.diags_array(1.0 * (np.arange(345) < 30))
    sp.save_npz("held.npz", held)
    flags = ["--sense", "min", "--free", ":", "--json"]
    assert main(["solve", "held.npz", str(folder / "rotor_MASS1.mtx"), *flags]) == 0
    lowest = scipy.linalg.eigh(held.toarray(), M.toarray(), eigvals_only=True)[0]
    assert json.loads(capsys.readouterr().out)["eigenvalue"] == pytest.approx(lowest, rel=1e-6)


def test_a_dimacs_graph():
    path = [[0, 1, 0, 0], [1, 0, 1, 0], [0, 1, 0, 0], [0, 0, 0, 0]]
    assert loaded("a.clq", "c 4 vertices\np edge 4 2\ne 1 2\ne 3 2\n") == path
    assert loaded("a.col", "p col 4 4\ne 1 2\ne 2 1\ne 2 3\ne 3 2\n") == path
    for text, cause in (("p edge 4 3\ne 1 2\n", "truncated"), ("p edge 4 1\ne 1 5\n", "range")):
        with pytest.raises(eicp.InputError, match=cause):
            loaded("a.clq", text)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("       2       2       6       2KAA     1P,3E23.16\n       1       1       2\n", "OP4"),
        (struct.pack("<5i8si", 24, 2, 2, 6, 2, b"KAA     ", 24), "OP4"),
        ("$ stiffness\nDMIG    KAAX           0       6       2       0\n", "punch"),
        (struct.pack(">4i", 1211216, 2, 2, 4), "PETSc"),
    ],
)
def test_a_format_that_is_not_read_is_named(content, name):
    with pytest.raises(eicp.InputError, match=f"{name}.*not read"):
        loaded("a.dat", content)


def test_a_lost_banner_names_the_option():
    with pytest.raises(eicp.InputError, match="layout='triplets'"):
        loaded("a.mtx", "2 2 2\n1 1 2.0e+00\n2 2 3.0e+00\n")


@pytest.mark.parametrize(
    "form", ["(4(1PE20.12))", "(4(1X,E19.12))", "(2(1P,2E20.12))", "(1P4E20.12)"]
)
def test_fortran_formats(form):
    values = "".join(f"{value:20.12E}" for value in (2, -1, -1, 3))
    text = f"t\n 3 1 1 1 0\nRUA 2 2 4 0\n(16I5) (16I5) {form}\n 1 3 5\n 1 2 1 2\n{values}\n"
    assert loaded("a.rua", text) == [[2, -1], [-1, 3]]


def test_a_compressed_matlab_file_of_version_4():
    scipy.io.savemat(stream := io.BytesIO(), {"K": np.array(SPRINGS, float)}, format="4")
    assert loaded("a.mat.gz", gzip.compress(stream.getvalue())) == SPRINGS


def peak_of(action):
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", ["a.mat", "a.mat:K", "a.mat:S.K"])
def test_only_the_wanted_variable_is_inflated(name):
    other = {"big": np.zeros(5_000_000), "K": np.array([[5.0]])}
    scipy.io.savemat("a.mat", {"S": other, "K": SPRINGS}, do_compression=True)
    found = []
    assert peak_of(lambda: found.append(eicp.load(name, max_bytes=1e6))) < 2e7
    assert found[0].tolist() == ([[5]] if "S" in name else SPRINGS)


@pytest.mark.parametrize("suffix", ["json", "csv", "txt"])
def test_numbers_are_counted_before_they_are_converted(suffix):
    row = ("0 " if suffix == "txt" else "0,") * 2999 + "0"
    text = f"[{','.join([f'[{row}]'] * 3000)}]" if suffix == "json" else f"{row}\n" * 3000
    name, limit = put(f"a.{suffix}.gz", gzip.compress(text.encode(), 1)), 5e7

    def refused():
        with pytest.raises(eicp.InputError, match="max_bytes"):
            eicp.load(name, max_bytes=limit)

    assert peak_of(refused) < 2 * limit


@pytest.mark.parametrize("text", ["e 1 2\ne 2 3\n", "p cnf 3 3\n1 2 0\n-1 3 0\n2 3 0\n"])
def test_dimacs_that_is_no_graph_is_no_table_either(text):
    with pytest.raises(eicp.InputError, match="p edge"):
        loaded("g.txt", text)


def test_abaqus_files_as_people_keep_them():
    assert (
        loaded("k.txt", f"** springs\n*MATRIX INPUT, NAME=K\n{STIFFNESS}7,2, 7,2, 0.0\n") == SPRINGS
    )
    put("j_stif1.mtx.gz", gzip.compress(STIFFNESS.encode()))
    assert loaded("j_mass1.mtx", MASS) == np.diag([1, 0, 4]).tolist()
    assert loaded("a.mtx", "1 1 2.0\n2 2 3.0\n") == [[2, 0], [0, 3]]


def put_calculix(dof, **matrices):
    """Write upper triangles as CalculiX does."""
    put("job.dof", "".join(f"{name}\n" for name in dof.split()))
    for suffix, M in matrices.items():
        entries = ((i, j) for j in range(len(M)) for i in range(j + 1))
        put(f"job.{suffix}", "".join(f"{i + 1} {j + 1} {M[i][j]:20.13e}\n" for i, j in entries))


def test_a_support_holds_every_row_of_an_expanded_node(capsys):
    K = np.array([[2.0, 1, -1], [1, 4, 1], [-1, 1, 3]])
    put_calculix("2.3 5.1 2.3", sti=K, mas=np.eye(3))
    shell = eicp.load_structure("job.sti", "job.mas")
    assert shell.K.toarray().tolist() == K.tolist()
    assert shell.free([(2, 3)]).tolist() == [False, True, False]
    assert shell.by_node([1, 5, 2]) == {(2, 3): 1.5, (5, 1): 5}
    assert shell.by_node([1, 5, 2], total=True) == {(2, 3): 3, (5, 1): 5}
    flags = ["--sense", "min", "--one-sided", "2.3,5.1", "--by-node"]
    assert main(["solve", "job.sti", "job.mas", *flags]) == 0
    table = np.array([row.split(",") for row in capsys.readouterr().out.split()[1:]], float)
    assert table == pytest.approx(np.array([[2, 3, 0.5, 0], [5, 1, 0, 1]]), abs=1e-7)


def test_expanded_nodes_of_two_models_are_not_matched():
    put_calculix("2.3 2.3", sti=np.eye(2))
    with pytest.raises(eicp.InputError, match="one CalculiX model"):
        eicp.load_structure("job.sti", put("m.mtx", "2,3, 2,3, 1.0\n"))


def test_a_column_buckles_at_the_factors_that_calculix_prints():
    folder, printed = Path(__file__).parent / "column", [74.49962, 87.38763]
    column = eicp.load_structure(folder / "column.sti", folder / "column.str")
    largest = scipy.linalg.eigvalsh(column.M.toarray(), column.K.toarray())[[-1, -2]]
    assert 1 / largest == pytest.approx(printed, rel=1e-6)
    # The first mode bends to one side only, so a wall on the other side does not raise the load.
    free = column.free(one_sided=[(node, 3) for node in range(5, 13)])
    assert 1 / eicp.solve(column.M, column.K, free=free).eigenvalue == pytest.approx(printed[0])


def test_the_stress_stiffness_gives_the_buckling_factor(capsys):
    # K x = factor S x. With the second unknown on its support, the factor is 4 / 2.
    put_calculix("2.1 2.2", sti=[[4, 1], [1, 3]], str=[[2, 0], [0, -1]])
    column = eicp.load_structure("job.sti", "job.str")
    assert column.unknowns.tolist() == [[2, 1], [2, 2]]
    assert 1 / eicp.solve(column.M, column.K).eigenvalue == pytest.approx(2)
    assert main(["solve", "job.str", "job.sti", "--one-sided", "2.1,2.2", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["eigenvalue"] == pytest.approx(0.5)
    assert loaded("table.str", "2 1\n1 3\n") == [[2, 1], [1, 3]]


def test_cyclic_symmetry_loads_without_nodes():
    put_calculix("2.1", sti=[[4, -1], [-1, 3]], mas=np.eye(2))
    assert eicp.load("job.sti").toarray().tolist() == [[4, -1], [-1, 3]]
    with pytest.raises(eicp.InputError, match="cyclic"):
        eicp.load_structure("job.sti", "job.mas")
    put_calculix("2.1 2.2", sti=SPRINGS)
    with pytest.raises(eicp.InputError, match=r"3 rows, but the \.dof file lists 2"):
        eicp.load("job.sti")


def test_a_mass_that_is_rounding_counts_as_none():
    put_calculix("1.1 1.2 2.1", sti=SPRINGS, mas=[[-2e-24, 1e-24, 0], [0, 3e-24, 0], [0, 0, 1e-8]])
    beam = eicp.load_structure("job.sti", "job.mas")
    result = eicp.solve(beam.K, beam.M, sense="min")
    assert result.success
    assert result.eigenvalue == pytest.approx((3 - 2 / 3) / 1e-8)
    assert eicp.residual(beam.K, beam.M, [0, 0, 1], sense="min") > 0.01


@pytest.mark.parametrize(
    ("files", "one_sided"),
    [
        ("calculix/truss.sti calculix/truss.mas", "2.1"),
        ("calculix/planestress.sti calculix/planestress.mas", "2:21.2"),
        ("calculix/shellf.sti calculix/shellf.mas", "2:3.3,5:7.3"),
        ("cax8r_STIF2.mtx cax8r_MASS2.mtx", "1:8.2"),
    ],
)
def test_real_models_agree_with_scipy(files, one_sided, capsys, data):
    paths = [str(data / "formats" / name) for name in files.split()]
    model = eicp.load_structure(*paths)
    K, M = model.K.toarray(), model.M.toarray()
    for flags in (["--free", ":"], ["--one-sided", one_sided]):
        assert main(["solve", *paths, "--sense", "min", "--json", *flags]) == 0
        found = json.loads(capsys.readouterr().out)
        moves = np.abs(found["x"]) > 0 if "--one-sided" in flags else K.diagonal() < 1e36
        block = np.ix_(moves, moves)
        lowest = 1 / scipy.linalg.eigh(M[block], K[block], eigvals_only=True)[-1]
        assert found["eigenvalue"] == pytest.approx(lowest, rel=1e-6)


@pytest.mark.parametrize("delimiter", ["\t", ",", ";"])
def test_a_size_line_with_blanks_above_other_delimiters(delimiter):
    entries = "1 1 1.5\n2 1 -1\n1 2 -1\n2 2 2.5\n3 3 4\n".replace(" ", delimiter)
    assert loaded("a.txt", f"3 3 5\n{entries}") == [[1.5, -1, 0], [-1, 2.5, 0], [0, 0, 4]]
