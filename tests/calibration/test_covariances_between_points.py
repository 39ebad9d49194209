"""The forms in which covariances between points are read, and that no method overlooks them."""

import numpy as np
import pandas as pd
import pytest

import metroconf
from documents import documents, text_of
from metroconf.archive.checking import check_archive
from metroconf.report.content.chapters import chapters_of

METHOD = "errors-in-variables"
POINTS = pd.DataFrame(
    {"lab": list("DBAC"), "x": [1, 2, 3, 4.5], "u_x": 0.2, "y": [1.2, 1.9, 3.2, 4.4], "u_y": 0.1}
)
MATRIX = np.array([[0.04, 0, 0.02, 0], [0, 0.04, 0, 0], [0.02, 0, 0.04, 0], [0, 0, 0, 0.04]])


def run(points=POINTS, methods=METHOD, model="y ~ x", more=None, **matrices):
    inputs = {f"covariance-{name}": matrix for name, matrix in matrices.items()}
    return metroconf.run(points, methods, model=model, inputs=inputs, **more or {})


@pytest.mark.parametrize(
    "text",
    [
        "0.04,0,0.02,0|0,0.04,0,0|0.02,0,0.04,0|0,0,0,0.04",
        "0.04|0,0.04|0.02,0,0.04|0,0,0,0.04",
        ",0,1,2,3|0,0.04,0,0.02,0|1,0,0.04,0,0|2,0.02,0,0.04,0|3,0,0,0,0.04",
        ";A;B;C;D|A;0,04;0;0;0,02|B;0;0,04;0;0|C;0;0;0,04;0|D;0,02;0;0;0,04",
        "row_a,row_b,cov_x|1,3,0.02",
        "3.0,1.0,0.02",
        "D,A,0.02",
        "lab,other,covariance|D,A,0.02",
    ],
)
def test_each_form_gives_the_same(table, text):
    np.testing.assert_allclose(run(x=table(text))[0].covariance, run(x=MATRIX)[0].covariance)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("1,0,0.5,0|0,1,0,0|0.5,0,1,0|0,0,0,1", 'taken for the covariances of "x", but its diagonal'),
        ("0.04,0|0,0.04", "the data have 4 rows"),
        ("0.04,0,0.02,0|0,0.04,0,0|0.01,0,0.04,0|0,0,0,0.04", "not symmetric"),
        ("a,b,cov|1,5,0.01", 'no row of the data is called "5"'),
        ("1,3,0.0l|2,4,0.01", "for row 1 and row 3"),
        ("a,b,r|1,3,0.01", "holds correlations"),
        ("a,b,cov|1,3,0.05", "more than the product"),
        ("a,b,cov|1,2,0.039|1,3,0.039|2,3,-0.039", "negative eigenvalue"),
    ],
)
def test_refusals(table, text, said):
    with pytest.raises(metroconf.InputError, match=said):
        run(x=table(text))


def test_three_pairs_are_told_from_a_matrix_of_three_rows(table):
    matrix, pairs = (np.eye(3) + 1) * 0.02, table("1,2,0.02|1,3,0.02|2,3,0.02")
    np.testing.assert_allclose(*(run(POINTS[:3], x=own)[0].covariance for own in (matrix, pairs)))


def test_a_matrix_follows_its_column_and_can_give_its_uncertainty():
    slope = run(x=MATRIX)[0].estimate[1]
    assert run(model="x ~ y", x=MATRIX)[0].estimate[1] == pytest.approx(1 / slope)
    assert run(POINTS[["x", "y"]], x=MATRIX, y=0.01 * np.eye(4))[0].estimate[1] == pytest.approx(slope)


def test_an_excluded_row_keeps_its_place():
    kept = run(POINTS.drop(index=1), x=np.delete(np.delete(MATRIX, 1, 0), 1, 1))[0]
    np.testing.assert_allclose(run(more={"exclude": ["B"]}, x=MATRIX)[0].covariance, kept.covariance)


def test_a_correlation_between_labs_is_that_of_the_response():
    pairs = pd.DataFrame({"lab": ["D"], "other": ["A"], "r": [0.5]})
    np.testing.assert_allclose(
        run(more={"correlation": pairs})[0].covariance, run(y=MATRIX / 4)[0].covariance
    )


def test_no_other_method_passes_over_them():
    squares, jackknife = run(methods=["least-squares", "jackknife"], x=MATRIX, y=MATRIX / 4)
    design = np.vander(POINTS.x, 2, increasing=True)
    np.testing.assert_allclose(
        squares.covariance, np.linalg.inv(design.T @ np.linalg.solve(MATRIX / 4, design))
    )
    assert "x-uncertainty-ignored" in squares.contradicted_by
    assert jackknife.status == "not_applicable"
    ours, squares = run(methods=[METHOD, "least-squares"], y=np.full((4, 4), 0.01))
    assert (ours.status, squares.status) == ("ok", "not_applicable")


def test_blinding_and_the_archive_keep_them(cli, tmp_path):
    points, path = POINTS.assign(r_xy=0.3), tmp_path / "a.h5"
    blind = run(points, more={"blind": tmp_path / "key.csv", "archive": path}, x=MATRIX)
    np.testing.assert_allclose(blind[0].covariance, run(points, x=MATRIX)[0].covariance)
    assert cli("verify", path, "--recompute").exit_code == 0


def test_the_document_names_the_points_of_a_pair_by_their_rows_in_the_data(tmp_path):
    POINTS.to_csv(path := tmp_path / "points.csv", index=False)
    (document,) = documents(run(path, x=MATRIX))
    (table,) = (own for own in document.blocks if getattr(own, "name", "") == "covariance-x")
    assert ["2", "4", "0.02"] in [[cell.text for cell in row.cells] for row in table.rows]
    assert "the test often misses one" in text_of(document)


def test_analyses_with_other_covariances_are_not_mixed_in_a_report(tmp_path):
    stored = {"archive": tmp_path / "both.h5"}
    run(more=stored)
    run(methods="least-squares", more=stored, y=MATRIX / 4)
    run(more=stored, y=MATRIX / 4)
    chapters = chapters_of(check_archive(stored["archive"]).analyses)
    assert [len(own.analyses) for own in chapters] == [2, 1]
    assert [own.sections[0].view.correlation is None for own in chapters] == [False, True]
