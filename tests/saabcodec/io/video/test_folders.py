import pytest

from saabcodec.io.video.folders import videos_below


@pytest.fixture
def data(tmp_path):
    litter = "data/own/._2.png", "data/.DS_Store"
    for name in ("data/own/2.png", "data/own/10.png", *litter, "far/clip.y4m", "beside.png"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    return tmp_path / "data"


def found_in(folder):
    notes = []
    return [file.relative_to(folder).as_posix() for file in videos_below(folder, notes.append)], notes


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


def test_every_file_is_taken_or_named(data):
    taken = ["a.y4m", "b_96x64_30.raw", "c_96x64.gbrp", "ClassD/d.y4m"]
    named = ["camera.raw", "b_96x64_30.bin", "y4m", "e.y4m.gz", "f.mp4", "notes.txt", ".g.y4m", ".cache/x.png"]
    for name in taken + named:
        (data / name).parent.mkdir(exist_ok=True)
        (data / name).touch()
    files, notes = found_in(data)
    assert files == [*taken, "own/2.png", "own/10.png"]
    listed = [name for note in notes for name in note.split(": ")[-1].split(", ")]
    assert sorted(listed) == sorted(str(data / name.split("/")[0]) for name in named)


def test_a_crowd_of_one_kind_hides_no_other(data):
    for name in (*(f"{number}.json" for number in range(50)), "z.dat"):
        (data / name).touch()
    _, [note] = found_in(data)
    assert "51 file" in note and "z.dat" in note and "40 more .json" in note
