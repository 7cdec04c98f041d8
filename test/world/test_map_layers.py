"""Keepout masks over a map, and the words for what a start or goal touches."""

import numpy as np
import pytest
import shapely
from PIL import Image
from support import circle, shipped, side

from benchmarks.common import learn, load
from benchmarks.layouts import write_map
from mm_lmpc_ros.errors import PlaceError
from mm_lmpc_ros.world.map_layers import MapLayer, combine


def cells(grid, which):
    rows, columns = np.nonzero(which)
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    return shapely.polygons(grid.to_world(np.column_stack([columns, rows])[:, None] + square))


@pytest.mark.parametrize("seed", range(12))
def test_a_mask_of_any_size_origin_and_turn_blocks_what_it_marks_and_little_more(seed):
    random = np.random.default_rng(seed)
    base = MapLayer("map", np.zeros((31, 43), dtype=np.int8), 0.053, (-0.71, 0.37, random.uniform(-1, 1) * (seed % 2)))
    origin = (random.uniform(-1, 0), random.uniform(0, 1), random.uniform(-1, 1) * (seed % 3 == 0))
    mask = MapLayer(
        "mask", random.choice([0, 100, -1], (23, 19), p=[0.8, 0.05, 0.15]), random.uniform(0.02, 0.13), origin
    )
    grid, marked = combine([base, mask]), shapely.union_all(cells(mask.taken, mask.values == 100))
    assert shapely.area(shapely.intersection(cells(grid, ~grid.blocked), marked)).max() < 1e-6
    assert shapely.distance(cells(grid, grid.blocked), marked).max(initial=0) < 0.71 * mask.resolution


def test_a_mask_on_the_maps_own_grid_blocks_exactly_its_cells(caplog):
    values = np.random.default_rng(0).choice([0, 100, -1], (17, 29))
    base = MapLayer("map", np.where(values < 0, -1, 0), 0.05, (-7.14, 552792.3, 0.3))
    assert (combine([base, MapLayer("mask", values, 0.05, base.origin)]).blocked == (values != 0)).all()
    assert not caplog.text


def test_a_list_in_the_wrong_order_is_warned_of(caplog):
    mask = MapLayer("mask", np.zeros((3, 3)), 0.05, (0, 0, 0))
    combine([mask, MapLayer("room.yaml", np.full((3, 3), -1), 0.05, (0, 0, 0))])
    assert "room.yaml: its unknown cells block nothing" in caplog.text


@pytest.fixture
def room(tmp_path):
    """6 m by 4 m, with a pillar, an unknown corner, and a smaller mask that closes the way below the pillar."""
    shades = np.full((80, 120), 254, dtype=np.uint8)
    shades[30:46, 52:68], shades[:20, :20] = 0, 205
    room = write_map(tmp_path, shades == 0)
    Image.fromarray(shades).save(tmp_path / "map.pgm")
    marked = np.zeros((20, 40), dtype=bool)
    marked[:18, 28:32] = True
    maps = [str(room), str(write_map(tmp_path, marked, 0.1, "keepout"))]
    ends = {"start": {"x": 1, "y": 1.5}, "goal": {"x": 5, "y": 1.5, "v": 0}}
    return shipped("rover_disc", map=maps, obstacles=[circle(9, 9, 1), circle(5, 3.2, 0.3)], **ends)


def test_a_robot_keeps_out_of_a_keepout_zone(room):
    (without,), (masked,) = (learn(load(room | {"map": maps}, iterations=1)) for maps in (room["map"][:1], room["map"]))
    assert masked.success and side(without, 3) < 1.7 and side(masked, 3) > 2.5


@pytest.mark.parametrize(
    ("x", "y", "cause"),
    [
        (5.1, 3.2, r"it lies in obstacles\[1\]"),
        (2.9, 2.1, "it lies in an occupied cell of the map map.yaml"),
        (0.5, 3.5, "it lies in unknown space of the map map.yaml"),
        (-2, 1, "it lies in the space off the map map.yaml"),
        (3, 1, "it lies in a keepout zone of keepout.yaml"),
        (5, 2.8, r"radius, 0.15: obstacles\[1\] is 0.1 m away"),
        (1.07, 2.93, "radius, 0.15: unknown space of the map map.yaml is 0.099 m away"),
        (2.73, 0.6, "radius, 0.15: a keepout zone of keepout.yaml is 0.07 m away"),
        (1, 0.04, "radius, 0.15: the space off the map map.yaml is 0.04 m away"),
    ],
)
def test_a_refused_start_names_the_one_thing_that_it_touches(room, x, y, cause):
    with pytest.raises(PlaceError, match=f"is in collision: .*{cause}$") as caught:
        load(room | {"start": {"x": x, "y": y}})
    assert caught.value.spot.tolist() == [x, y]
