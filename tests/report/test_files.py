import os
from contextlib import nullcontext
from pathlib import Path
from unittest.mock import Mock

import pytest

from relopt.errors import InputError
from relopt.report.files import (
    TABLE_ENDINGS,
    check_ending,
    check_output,
    keep_inputs,
    replacing,
    without_backups,
    write_text,
)


def test_a_failed_write_leaves_the_old_file(write, tmp_path):
    path = write("old", "t.csv")
    with pytest.raises(InputError, match=r"t\.csv: cannot be written"), replacing(path) as scratch:
        scratch.write_text("half")
        scratch.mkdir()
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_text_is_written_as_utf_8_into_a_new_folder(tmp_path):
    path = tmp_path / "new" / "t.md"
    write_text(path, "λ\n")
    assert (path.read_bytes(), list(path.parent.iterdir())) == (b"\xce\xbb\n", [path])


def test_an_ending_is_known_in_either_case():
    assert check_ending(Path("T.CSV"), TABLE_ENDINGS) == Path("T.CSV")
    with pytest.raises(InputError, match=r"t\.doc: .* one of \.csv"):
        check_ending(Path("t.doc"), TABLE_ENDINGS)


def test_the_input_is_known_under_another_path(write, tmp_path):
    source = write("x", "in.csv")
    (tmp_path / "sub").mkdir()
    keep_inputs([source], write("x", "other.csv"))
    with pytest.raises(InputError, match="is the input file"):
        keep_inputs([source], tmp_path / "sub" / ".." / "in.csv")


def test_a_drive_that_is_not_there(tmp_path, monkeypatch):
    monkeypatch.setattr(Path, "exists", lambda path: False)
    monkeypatch.setattr(os, "open", Mock(side_effect=FileNotFoundError(2, "No such drive")))
    with pytest.raises(InputError, match="cannot be written: No such drive"):
        check_output(tmp_path / "t.csv")


def test_a_folder_that_refuses_files_is_asked_once(tmp_path, monkeypatch):
    """Windows' os.access does not see the permissions of a folder such as Program Files."""
    monkeypatch.setattr(os, "open", Mock(side_effect=[PermissionError(13, "Permission denied")]))
    with pytest.raises(InputError, match="cannot be written: Permission denied"):
        check_output(tmp_path / "t.csv")


def test_a_private_file_stays_private_when_it_is_replaced(write):
    path = write("old", "t.csv")
    path.chmod(0o600)
    mode = path.stat().st_mode
    write_text(path, "new")
    assert (path.read_text(), path.stat().st_mode) == ("new", mode)


@pytest.mark.skipif(os.name == "nt", reason="making a link takes a privilege there")
@pytest.mark.parametrize("rules", [nullcontext, without_backups])
def test_a_symbolic_link_is_written_through(tmp_path, rules):
    link, target = tmp_path / "latest.csv", tmp_path / "shared" / "plan.csv"
    link.symlink_to("shared/plan.csv")
    for text in ("first", "second"):  # At first it leads to no file.
        with rules():
            write_text(check_output(link), text)
        assert link.is_symlink() and target.read_text() == text
    assert target.with_stem("plan.backup-1").read_text() == "first"
