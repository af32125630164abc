import pytest

from saabtrain.data.corpus import find_files


@pytest.fixture
def data(tmp_path):
    for name in ("data/own/2.png", "data/own/10.png", "data/.cache/x.png", "data/a.txt", "far/clip.y4m", "beside.png"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    return tmp_path / "data"


def found_in(folder):
    notes = []
    return [file.relative_to(folder).as_posix() for file in find_files([folder], notes.append)], notes


def test_linked_folders_and_files_are_followed(data):
    (data / "linked").symlink_to("../far")
    (data / "one.png").symlink_to("../beside.png")
    assert found_in(data) == (["one.png", "linked/clip.y4m", "own/2.png", "own/10.png"], [])


@pytest.mark.parametrize(("link", "target"), [("own/loop", ".."), ("own/up", "../.."), ("again", "own")])
def test_a_folder_is_read_once(data, link, target):
    (data / link).symlink_to(target)
    files, [note] = found_in(data)
    assert files == ["own/2.png", "own/10.png"]
    assert str(data / link) in note


def test_files_that_need_converting_are_named(data):
    (data / "phone.HEIC").touch()
    _, [note] = found_in(data)
    assert "phone.HEIC" in note


def test_broken_links_are_named(data):
    (data / "unmounted").symlink_to("../nowhere")
    (data / "self.png").symlink_to("self.png")
    files, [note] = found_in(data)
    assert files == ["own/2.png", "own/10.png"]
    assert "2 broken" in note and "unmounted" in note and "self.png" in note
