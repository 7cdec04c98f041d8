import numpy as np
import pytest
from PIL import Image

from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.world.map_file import read_map
from mm_lmpc_ros.world.map_layers import combine

# Top row first: black, unknown grey, white; then white, light grey, dark grey.
PIXELS = np.array([[0, 205, 254], [254, 230, 60]], dtype=np.uint8)
BLOCKED = [[False, False, True], [True, True, False]]
KEYS = "image: {image}\nresolution: 0.5\norigin: [1, 2, 0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n"


def read(folder, image=None, name="the mäp.pgm", change=("", ""), encoding="utf-8"):
    if not (folder / name).exists():
        (image or Image.fromarray(PIXELS)).save(folder / name)
    (folder / "map.yaml").write_bytes(KEYS.format(image=name).replace(*change).encode(encoding))
    return combine([read_map(folder / "map.yaml")])


@pytest.mark.parametrize("name", ["a.pgm", "a.png", "a.bmp"])
@pytest.mark.parametrize("mode", ["L", "RGB"])
def test_unknown_is_blocked_and_the_top_row_comes_first(tmp_path, name, mode, caplog):
    grid = read(tmp_path, Image.fromarray(PIXELS).convert(mode), name)
    assert grid.blocked.tolist() == BLOCKED and not caplog.text
    assert grid.contains(np.array([[1.2, 2.2], [1.2, 2.7], [2.2, 2.7], [0.9, 2.2]])).tolist() == [
        False,
        True,
        False,
        True,
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_map_file_from_windows_reads_the_same(tmp_path, encoding):
    assert read(tmp_path, change=("\n", "\r\n"), encoding=encoding).blocked.tolist() == BLOCKED


def test_a_text_pgm_with_comments_and_a_16_bit_png_read_the_same(tmp_path):
    (tmp_path / "a.pgm").write_text("P2\n# CREATOR: map_saver\n3 2\n# more\n255\n0 205 254\n254 230 60\n")
    assert read(tmp_path, name="a.pgm").blocked.tolist() == BLOCKED
    assert read(tmp_path, Image.fromarray(PIXELS.astype(np.uint16) * 257), "a.png").blocked.tolist() == BLOCKED


@pytest.mark.parametrize("value", ["1", "true"])
def test_negate_swaps_black_and_white(tmp_path, value):
    assert (
        read(tmp_path, Image.fromarray(255 - PIXELS), change=("negate: 0", f"negate: {value}")).blocked.tolist()
        == BLOCKED
    )


def test_scale_mode_blocks_the_transparent_and_raw_mode_reads_percent(tmp_path):
    image = Image.fromarray(np.array([[[254, 255], [254, 0], [190, 255], [120, 255]]], dtype=np.uint8))
    assert read(tmp_path, image, "a.png", ("neg", "mode: scale\nneg")).blocked.tolist() == [[False, True, False, True]]
    image = Image.fromarray(np.array([[0, 10, 100, 255]], dtype=np.uint8))
    assert read(tmp_path, image, "b.png", ("neg", "mode: raw\nneg")).blocked.tolist() == [[False, False, True, True]]


def test_the_origins_yaw_turns_the_map(tmp_path):
    grid = read(tmp_path, change=("2, 0]", f"2, {np.pi / 2}]"))
    assert grid.contains(np.array([[0.8, 2.2], [0.3, 2.2], [0.3, 3.2]])).tolist() == [False, True, False]


def test_a_threshold_that_frees_grey_cells_is_obeyed_with_a_warning(tmp_path, caplog):
    assert not read(tmp_path, change=("0.196", "0.25")).blocked[1, 1]
    assert "line 6: free_thresh: 0.25 turns 1 grey cells" in caplog.text


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("resolution", "resolutoin"), "line 2: resolutoin: .*did you mean 'resolution'"),
        (("0.5", "-0.5"), "line 2: resolution: must be greater than 0"),
        (("0.196", "0.7"), "line 6: free_thresh: must be below"),
        (("mäp", "gone"), "line 1: image: .*gone.pgm: cannot be read"),
        (("the mäp.pgm", "map.yaml"), "line 1: image: .*cannot be read as an image"),
    ],
)
def test_a_bad_map_is_refused_at_its_line(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, change=change)


@pytest.mark.parametrize("mode", ["LA", "RGBA"])
def test_an_opaque_alpha_channel_changes_nothing_and_any_transparency_is_unknown(tmp_path, mode):
    image = Image.fromarray(PIXELS).convert(mode)
    assert read(tmp_path, image, "a.png").blocked.tolist() == BLOCKED
    image.putalpha(Image.fromarray(np.array([[255, 255, 254], [0, 255, 255]], dtype=np.uint8)))
    assert read(tmp_path, image, "b.png").blocked.tolist() == [[True, False, True], [True, True, True]]


@pytest.mark.parametrize(("pixels", "key"), [(PIXELS, 230), (PIXELS.astype(np.uint16) * 257, 230 * 257)])
def test_a_shade_that_a_png_names_as_transparent_is_unknown(tmp_path, pixels, key):
    Image.fromarray(pixels).save(tmp_path / "a.png", transparency=key)
    assert read(tmp_path, name="a.png").blocked.tolist() == [[False, True, True], [True, True, False]]


def test_a_colour_is_blocked_if_its_luma_or_its_mean_says_so(tmp_path):
    image = Image.fromarray(np.array([[[200, 190, 255], [255, 255, 0], [240, 230, 220]]], dtype=np.uint8))
    assert read(tmp_path, image, "a.png").blocked.tolist() == [[True, True, False]]


def test_a_pixel_exactly_on_the_free_threshold_is_free(tmp_path):
    image = Image.fromarray(np.array([[255, 254]], dtype=np.uint8))
    assert read(tmp_path, image, change=("0.196", "0")).blocked.tolist() == [[False, True]]


def test_an_image_given_as_the_map_is_answered_with_what_to_give(tmp_path):
    read(tmp_path, name="map.pgm")
    with pytest.raises(InputError, match=r"map.pgm: this is a map's image; give its YAML file, map.yaml"):
        read_map(tmp_path / "map.pgm")
    with pytest.raises(InputError, match="give its YAML file, which names the image"):
        read_map(tmp_path / "other.PNG")
