import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from lookahead import InputError
from lookahead._support.files import writable, write_csv


def test_a_failure_keeps_the_old_file_and_leaves_no_other(tmp_path):
    def rows():
        yield [1]
        raise OSError(28, "No space left on device")

    (tmp_path / "a.csv").write_text("old")
    with pytest.raises(InputError, match="No space left"):
        write_csv(tmp_path / "a.csv", ["x"], rows())
    assert [(f.name, f.read_text()) for f in tmp_path.iterdir()] == [("a.csv", "old")]


def test_text_stays_text_and_floats_stay_whole(tmp_path):
    write_csv(tmp_path / "new" / "a.csv", ["=A1"], [["@x", -1 / 3, None]])
    assert (tmp_path / "new" / "a.csv").read_text() == f"'=A1\n'@x,{-1 / 3!r},\n"


def test_bad_places_are_refused(tmp_path):
    (tmp_path / "file").touch()
    for path in (tmp_path, tmp_path / "file" / "a.csv", tmp_path / ("x" * 300)):
        with pytest.raises(InputError):
            writable(path)


def test_threads_that_write_in_one_folder_keep_their_own_contents(tmp_path):
    all_writing = threading.Barrier(4)

    def save(number):
        def rows():
            all_writing.wait(10)
            yield [number]

        write_csv(tmp_path / f"{number}.csv", ["x"], rows())

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(save, range(4)))
    saved = {file.name: file.read_text() for file in tmp_path.iterdir()}
    assert saved == {f"{number}.csv": f"x\n{number}\n" for number in range(4)}


@pytest.mark.parametrize("mode", [0o600, 0o444, 0o664])
def test_a_file_that_is_replaced_keeps_its_permissions(tmp_path, mode):
    (path := tmp_path / "table.csv").touch()
    path.chmod(mode)
    write_csv(path, ["a"], [[1]])
    assert path.stat().st_mode & 0o777 == mode and path.read_text() == "a\n1\n"
