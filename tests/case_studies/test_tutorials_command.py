import sys

import pytest

from case_studies._notebooks import TUTORIALS
from covtwogroups._cli import main


@pytest.fixture
def copy_to(capsys):
    def invoke(folder):
        with pytest.raises(SystemExit) as ending:
            main(["tutorials", str(folder)])
        return (ending.value.code, *capsys.readouterr())

    return invoke


def contents(paths):
    return {path.name: path.read_bytes() for path in paths}


def test_all_eight_are_copied_to_a_new_folder(copy_to, tmp_path):
    status, printed, _ = copy_to(tmp_path / "a" / "b")
    assert (status, printed.count("Copied")) == (0, 8)
    assert contents((tmp_path / "a" / "b").iterdir()) == contents(TUTORIALS.values())


def test_a_second_run_keeps_an_edited_copy_and_restores_a_deleted_one(copy_to, tmp_path):
    copy_to(tmp_path)
    edited, deleted, *_ = sorted(tmp_path.iterdir())
    edited.write_text("my work")
    deleted.unlink()
    status, printed, _ = copy_to(tmp_path)
    assert status == 0
    assert contents(tmp_path.iterdir()) == contents(TUTORIALS.values()) | {edited.name: b"my work"}
    assert f"Kept {edited}, which differs" in printed
    assert (printed.count("differs"), printed.count("Copied")) == (1, 1)


def test_a_folder_or_a_broken_link_with_a_tutorials_name_is_left_alone(copy_to, tmp_path):
    (tmp_path / "2-synchrony.ipynb").mkdir()
    (tmp_path / "3-carina.ipynb").symlink_to(tmp_path / "elsewhere")
    status, printed, _ = copy_to(tmp_path)
    assert (status, printed.count("Copied")) == (0, 6)
    assert not (tmp_path / "elsewhere").exists()


def test_a_file_in_place_of_the_folder_exits_2(copy_to, tmp_path):
    (tmp_path / "notes").write_text("mine")
    status, _, errors = copy_to(tmp_path / "notes")
    assert status == 2
    assert "a file has that name" in errors
    assert (tmp_path / "notes").read_text() == "mine"


def test_a_package_that_hides_ours_is_named_and_never_run(copy_to, monkeypatch, tmp_path):
    (tmp_path / "case_studies").mkdir()
    (tmp_path / "case_studies" / "__init__.py").write_text("raise RuntimeError('imported')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "case_studies")
    status, _, errors = copy_to(tmp_path / "copies")
    assert status == 2
    assert "hiding ours" in errors
