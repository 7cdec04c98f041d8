"""The keys of a scenario file."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from mm_lmpc_ros.dynamics.models.catalog import AnyModelSpec
from mm_lmpc_ros.files import limits
from mm_lmpc_ros.files.spec import AnyCase, NonNegative, Number, Positive, Spec, lower, refuse
from mm_lmpc_ros.task.costs import AnyCostSpec, TimeSpec
from mm_lmpc_ros.task.goal import GoalTolerance
from mm_lmpc_ros.task.surroundings import AnyUnmapped, LaserSpec
from mm_lmpc_ros.task.tour import Stop
from mm_lmpc_ros.world.obstacles.catalog import AnyObstacle

POLICIES = ("gain", "lcb", "pooled")
PRESETS = ("default", "paper")


class PlantSpec(Spec):
    """The keys of `simulation.plant`: a simulator that stands in for a real robot."""

    file: str | None = Field(
        None, description="Python file that holds the class; simulating runs it. Leave it out for a shipped plant."
    )
    name: str = Field(alias="class", description="Name of the class.")
    parameters: dict[str, Any] = Field(
        {}, description="Keyword arguments for its constructor. No controller sees them."
    )


class SimulationSpec(Spec):
    """The keys of `simulation`: the plant, its timing and its sensors."""

    plant: PlantSpec | None = Field(
        None, description="[A simulator](plants.md) that stands for a real robot. If left out, the model is the plant."
    )
    laser: LaserSpec | None = Field(None, description="[A simulated laser](laser.md#in-simulation).")
    unmapped: Annotated[list[AnyUnmapped], Field(max_length=limits.OBSTACLES)] | None = Field(
        None, description="Obstacles that only that laser and the check for collisions know."
    )
    command_delay: NonNegative = Field(0.0, description="Seconds until a command acts.")
    actuator_lag: NonNegative = Field(0.0, description="Time constant of the motors, s; for robots only.")
    actuator_gain: Positive = Field(
        1.0, description="What the motors deliver of a command, where the model is the plant. No controller sees it."
    )
    position_noise: NonNegative = Field(0.0, description="Standard deviation of measured x and y, m. Widens margins.")
    yaw_noise: NonNegative = Field(0.0, description="Standard deviation of measured angles, rad.")
    speed_noise: NonNegative = Field(0.0, description="Standard deviation of measured `v`, m/s.")
    random_seed: int = Field(
        0, ge=0, description="With the iteration, fixes the noise of the model as a plant, and of the laser."
    )

    @property
    def is_ideal(self) -> bool:
        """Whether the plant is the model itself, without delay, noise or gain error."""
        disturbances = (self.command_delay, self.position_noise, self.yaw_noise, self.speed_noise)
        return not any(disturbances) and self.actuator_gain == 1 and self.plant is None


class Learning(Spec):
    """The keys of `learning`: the choice of modes, the safe set and the solver."""

    iterations: int = Field(20, ge=0, le=1_000_000, description="Runs in all. A store is resumed up to this number.")
    preset: Annotated[Literal["default", "paper"], AnyCase] = Field(
        "default", description="`paper` is Algorithm 1 to the letter: `lcb`, the whole sampled safe set, horizon 6."
    )
    policy: Annotated[Literal["gain", "lcb", "pooled"] | None, AnyCase] = Field(
        None, description="How a mode is chosen: `gain` (the default), `lcb` (the paper's) or `pooled` (plain LMPC)."
    )
    kappa: NonNegative | None = Field(
        None, description="Exploration weight of `lcb`, in units of cost. If left out, the range of the costs seen."
    )
    classifier: Annotated[Literal["homotopy", "dbscan", "gmm", "fixed"], AnyCase] = Field(
        "homotopy", description="How rollouts are sorted into modes. `fixed` takes the modes from the seeds."
    )
    cluster_distance: Positive = Field(
        0.15, description="For `dbscan` and `gmm`: how far apart modes lie, as a share of the way from start to goal."
    )
    routes: int = Field(6, ge=1, le=50, description="How many distinct routes `seeds: auto` looks for.")
    terminal_set: Annotated[Literal["sampled", "hull"] | None, AnyCase] = Field(
        None, description="If left out: `hull` for a robot or a disturbed plant, otherwise `sampled`."
    )
    horizon: int | None = Field(
        None,
        ge=2,
        le=limits.HORIZON,
        description="Steps. If left out, [it follows from the task](method-details.md#horizons).",
    )
    max_horizon: int | None = Field(
        None,
        ge=2,
        le=limits.HORIZON,
        description="What a `sampled` horizon may grow to when a mode stalls. If left out, 4 times `horizon` or 24.",
    )
    solver: Annotated[Literal["fatrop", "ipopt"] | None, AnyCase] = Field(
        None, description="For `sampled`. If left out: `fatrop`, but `ipopt` with a custom model or cost."
    )
    exhaustive: bool = Field(False, description="For `sampled`: one IPOPT solve for every candidate, none pruned.")
    margin: NonNegative | None = Field(
        None,
        description="Gap that `hull` keeps from obstacles, m. Too small risks contact, too large closes passages. "
        "If left out: 0.02, plus three times `position_noise`, plus a tenth of a robot's longest step. "
        "An [identified robot](learning-a-robot.md#margins) measures its own, and this is the least.",
    )
    grip_loss: NonNegative = Field(
        0.1,
        lt=1,
        description="Share of its proven grip that a floor may lose unnoticed; [the safety filter](safety.md) "
        "keeps room for that.",
    )
    scan_matching: bool = Field(
        True, description="With a laser, [correct the pose](laser.md#scan-matching) by matching each scan to the map."
    )


class SeedFile(Spec):
    """An item of `seeds`: a source of initial trajectories."""

    file: str = Field(
        description="A CSV file, a rosbag2 folder, or an `.mcap`, `.db3` or ROS 1 `.bag` file. `auto` plans routes."
    )
    topic: str | None = Field(
        None, description="The topic to read, if the file has poses on more than one. May be `/tf`."
    )
    mode: str | None = Field(
        None, description="A name for the seed's mode. With `classifier: fixed`, seeds of one name share a mode."
    )
    columns: dict[str, str] | None = Field(
        None, description="For a CSV file: the heading, or the number from 1, of a state, an input or `t`."
    )
    frame: str | None = Field(None, description="For a bag: the scenario's frame. If left out, `map` where TF has it.")
    base_frame: str | None = Field(
        None, description="For a bag: the robot's frame. If left out, `base_link` or `base_footprint`."
    )

    @property
    def is_auto(self) -> bool:
        return self.file.lower() == "auto"


class MapTopic(Spec):
    """A map that is read from a ROS topic."""

    topic: str = Field(description="A latched `nav_msgs/OccupancyGrid` topic.")


def _seed_list(value: Any) -> Any:
    items = value if isinstance(value, list) else [value]
    return [{"file": item} if isinstance(item, str) else item for item in items]


def _lap_or_states(value: Any) -> Any:
    if not isinstance(value, dict) and lower(value) != "lap":
        raise ValueError("must be states by name, such as {x: 1, y: 2}, or the word 'lap'")
    return lower(value)


class ScenarioSpec(Spec):
    """The top-level keys of a scenario file."""

    model: AnyModelSpec = Field(description="The system and its limits.")
    start: dict[str, Number] | None = Field(
        None,
        description="State at the start, by name. States left out are 0. Only [`Navigator`](navigator.md) needs none.",
    )
    goal: (
        Annotated[Annotated[dict[str, Number], Field(min_length=1)] | Literal["lap"], BeforeValidator(_lap_or_states)]
        | None
    ) = Field(None, description="State at the goal; states left out are free. Or [`lap`](laps-and-tours.md#laps).")
    tour: list[Stop] = Field(
        [], max_length=limits.STOPS, description="Instead of `goal`: [stops](laps-and-tours.md#tours), in their order."
    )
    goal_tolerance: GoalTolerance = Field(GoalTolerance.model_validate({}), description="How near counts as there.")
    cost: AnyCostSpec = Field(TimeSpec(type="time"), description="If left out, the time to the goal in seconds.")
    obstacles: list[AnyObstacle] = Field([], max_length=limits.OBSTACLES, description="Shapes to keep clear of.")
    map: str | MapTopic | Annotated[list[str | MapTopic], Field(max_length=limits.MAPS)] | None = Field(
        None, description="A map_server YAML file, or `{topic: /map}`. In a list, the others are keepout masks."
    )
    seeds: Annotated[list[SeedFile], BeforeValidator(_seed_list)] = Field(
        [SeedFile.model_validate({"file": "auto"})],
        min_length=1,
        max_length=200,
        description="`auto` (the default), or a list of files, in which `auto` may stand too.",
    )
    simulation: SimulationSpec = Field(SimulationSpec.model_validate({}), description="The plant, simulated or real.")
    learning: Learning = Field(Learning.model_validate({}), description="Tuning; all of it is optional.")

    @model_validator(mode="after")
    def _one_task(self) -> Self:
        if self.goal and self.tour:
            raise refuse("tour", "give either this or a goal")
        return self
