"""The advice given for an unknown name of a tilting function."""

import pytest

import gowkit as gk


@pytest.mark.parametrize("name", ["ATT", " atc", "ATU", "ATET", "SMR", "treated", "controls"])
def test_one_groups_estimand_points_to_treated(study, name):
    with pytest.raises(gk.GowkitError, match=r"gk\.tilting\.treated\(group\)"):
        study.weight(name)


@pytest.mark.parametrize("name", ["ATOS", "ATN", "GOWW", "AT"])
def test_no_acronym_is_suggested_for_another(study, name):
    with pytest.raises(gk.GowkitError, match=r"called '\w+'\. Choose from"):
        study.weight(name)
