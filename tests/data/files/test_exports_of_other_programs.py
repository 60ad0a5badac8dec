"""Files as Qualtrics, REDCap and R write them."""

import shutil
import subprocess

import pytest

import gowkit as gk


def test_qualtrics_questions_become_labels(tmp_path):
    ids = '"{""ImportId"":""QID1""}","{""ImportId"":""QID2""}"'
    (tmp_path / "a.csv").write_text(f"Q1,Q2\nYour age?,Your town?\n{ids}\n31,Ely\n45,Rye\n")
    with pytest.warns(gk.GowkitWarning, match="Qualtrics"):
        data = gk.read_table(tmp_path / "a.csv")
    assert data["Q1"].tolist() == [31, 45] and data.attrs["variable_labels"]["Q1"] == "Your age?"


def test_redcaps_repeated_names_are_numbered(tmp_path):
    (tmp_path / "a.csv").write_text("Pain,Complete?,Pain,Complete?\n1,Complete,2,Complete\n")
    with pytest.warns(gk.GowkitWarning, match="REDCap"):
        data = gk.read_table(tmp_path / "a.csv")
    assert list(data) == ["Pain", "Complete?", "Pain (2)", "Complete? (2)"]


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
@pytest.mark.filterwarnings("ignore::gowkit.GowkitWarning")
def test_tables_beside_models_and_in_classed_lists(tmp_path):
    code = """d = data.frame(x = c(252L, 250L, 1L, 7L), y = c(0, 1, 1, 0))
    model = glm(y ~ x, poisson, d); sets = structure(list(d, d), class = c("mild", "list"))
    save(model, d, sets, file = commandArgs(TRUE))"""
    subprocess.run(["Rscript", "-e", code, tmp_path / "a.RData"], check=True)
    for sheet in ("d", "sets$2"):
        assert gk.read_table(tmp_path / "a.RData", sheet=sheet)["x"].tolist() == [252, 250, 1, 7]
