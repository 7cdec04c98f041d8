import numpy as np
import pytest
import shapely

from mm_lmpc_ros.world.obstacles.circle import Circle
from mm_lmpc_ros.world.obstacles.ellipse import Ellipse
from mm_lmpc_ros.world.obstacles.polygon import Polygon
from mm_lmpc_ros.world.occupancy import OccupancyMap
from mm_lmpc_ros.world.winding import signature
from mm_lmpc_ros.world.world import World


def random_grid(seed):
    grid = OccupancyMap(np.random.default_rng(seed).random((12, 15)) < 0.1, 0.5, (1.0, -2.0, 0.4))
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    cells = [shapely.Polygon(grid.to_world(square + cell[::-1])) for cell in np.argwhere(grid.blocked)]
    return grid, shapely.union_all([*cells, shapely.LinearRing(grid.to_world(square * (15, 12)))])


def test_a_segment_that_cuts_an_obstacle_between_its_clear_ends_collides():
    world = World([Circle(type="circle", center=(0, 0), radius=1)], None, 0.25)
    assert world.first_contact(np.array([[-9, 0], [-2, 1.2], [2, 1.2]])) == 1
    assert world.first_contact(np.array([[-2, 1.3], [2, 1.3]])) is None
    assert world.clearance(np.array([[-2, 1.3], [2, 1.3], [2, 1.3]])) == pytest.approx([0.05, 1.1354], abs=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_clearance_on_a_map_is_the_distance_to_the_nearest_blocked_square(seed):
    grid, solid = random_grid(seed)
    path = grid.to_world(np.random.default_rng(seed).uniform(0, 12, (60, 2)))
    expected = shapely.distance(solid, shapely.linestrings(np.stack([path[:-1], path[1:]], axis=1)))
    assert World([], grid, 0.1).clearance(path) == pytest.approx(expected - 0.1, abs=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_a_maps_edges_have_the_blocked_side_on_their_left(seed):
    grid, _ = random_grid(seed)
    starts, ends = grid.edges().transpose(1, 0, 2)
    inner, left = starts + 0.013 * (ends - starts), 1e-3 * (ends - starts)[:, ::-1] * (-1, 1)
    assert grid.contains(inner + left).all() and not grid.contains(inner - left).any()


@pytest.mark.parametrize("seed", range(4))
def test_half_planes_hold_their_point_at_its_distance_and_shut_out_all_that_is_near(seed):
    grid, solid = random_grid(seed)
    points = grid.to_world(np.random.default_rng(seed).uniform(0, 12, (80, 2)))
    points = points[~grid.contains(points)]
    planes = World([], grid, 0.0).steering_edges.half_planes(points, points, np.zeros(len(points), bool), 30, 20.0)
    gaps = np.einsum("kpi,ki->kp", planes[..., :2], points) - planes[..., 2]
    assert gaps.min(axis=1) == pytest.approx(shapely.distance(solid, shapely.points(points)))
    assert ((planes[..., :2] @ grid.edges().mean(axis=1).T - planes[..., 2:]).min(axis=1) <= 1e-8).all()


def test_a_point_inside_an_obstacle_is_shown_the_shortest_way_out():
    world = World([Polygon(type="polygon", points=[(0, 0), (0, 4), (4, 4), (4, 0)])], None, 0.0)
    point = np.array([[3.5, 2.0]])
    assert world.steering_edges.half_planes(point, point, world.inside(point), 2, 1.0)[0, 0] == pytest.approx([1, 0, 4])


def test_the_grown_ellipse_covers_every_point_within_the_clearance():
    ellipse = Ellipse(type="ellipse", center=(1, 2), semi_axes=(5, 0.5), angle=0.7)
    centre, matrix = ellipse.ellipse(0.8)
    sizes = np.linalg.norm((shapely.get_coordinates(ellipse.outline(1e-5).buffer(0.8)) - centre) @ matrix.T, axis=1)
    assert 0.999 < sizes.max() <= 1 + 1e-9


def test_the_signature_tells_sides_apart_and_counts_loops():
    anchors, over, under = np.array([[0.0, 0.0]]), [[-2, 0], [0, 1], [2, 0]], [[-2, 0], [0, -1], [2, 0]]
    wavy = [[-2, 0], [1, 3], [-1, 2], [2, 0.5], [2, 0]]
    assert [signature(np.array(path), anchors)[0] for path in (under, over, wavy, over + under[::-1] + over)] == [
        0,
        -1,
        -1,
        -2,
    ]
