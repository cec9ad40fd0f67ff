import pytest

from gemfold.errors import InputError
from gemfold.io.geo import find_in_folder

ARCHIVE = "GM12878_combined/5kb_resolution_intrachromosomal/chr8/MAPQG0"


def touch(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch()
    return path


@pytest.mark.parametrize(
    ("name", "resolution"), [("chr8_5kb.RAWobserved.gz", 5000), ("chr8_1mb.RAWobserved", 10**6)]
)
def test_finds_a_file_in_the_folder(tmp_path, name, resolution):
    path = touch(tmp_path / name)
    assert (
        find_in_folder(tmp_path, "chr8", resolution) == find_in_folder(str(tmp_path), "8", resolution) == path
    )
    assert find_in_folder(tmp_path, "chr18", resolution) is None
    assert find_in_folder(tmp_path, "chr8", 50_000) is None


@pytest.mark.parametrize("depth", range(5))
def test_finds_the_mapq_0_map_from_any_level_of_an_archive(tmp_path, depth):
    touch(tmp_path / ARCHIVE.replace("G0", "GE30") / "chr8_5kb.RAWobserved")
    folder = tmp_path.joinpath(*ARCHIVE.split("/")[:depth])
    assert find_in_folder(folder, "chr8", 5000) is None
    path = touch(tmp_path / ARCHIVE / "chr8_5kb.RAWobserved")
    assert find_in_folder(folder, "chr8", 5000) == path


def test_two_cell_lines_are_not_chosen_between(tmp_path):
    for line in ("GM12878_combined", "K562"):
        touch(tmp_path / ARCHIVE.replace("GM12878_combined", line) / "chr8_5kb.RAWobserved")
    with pytest.raises(InputError, match=r"several maps.*K562"):
        find_in_folder(tmp_path, "chr8", 5000)


def test_missing_folder_and_link_loop(tmp_path):
    assert find_in_folder(tmp_path / "absent", "chr8", 5000) is None
    path = touch(tmp_path / ARCHIVE / "chr8_5kb.RAWobserved")
    (tmp_path / "loop").symlink_to(tmp_path)
    assert find_in_folder(tmp_path, "chr8", 5000).resolve() == path.resolve()
