"""A map_server YAML file and its image, read as Nav2 reads them."""

import logging
import warnings
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from PIL import Image
from pydantic import Field, model_validator

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.files import limits
from mm_lmpc_ros.files.paths import beside
from mm_lmpc_ros.files.spec import AnyCase, Fraction, Number, Positive, Spec, parse, refuse
from mm_lmpc_ros.files.yaml_file import YamlFile
from mm_lmpc_ros.world.map_layers import UNKNOWN, MapLayer

log = logging.getLogger(__name__)
_UNKNOWN_GREY = 205  # what map_saver writes for unknown space
_IMAGES = (".pgm", ".ppm", ".pbm", ".pnm", ".png", ".bmp", ".jpg", ".jpeg", ".tif", ".tiff", ".gif")


class MapSpec(Spec):
    """The keys of a map_server YAML file."""

    image: str
    resolution: Positive
    origin: tuple[Number, Number, Number]
    negate: bool
    occupied_thresh: Fraction
    free_thresh: Fraction
    mode: Annotated[Literal["trinary", "scale", "raw"], AnyCase] = Field("trinary")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.free_thresh >= self.occupied_thresh:
            raise refuse("free_thresh", "must be below occupied_thresh")
        return self


def read_map(path: Path, is_mask: bool = False) -> MapLayer:
    """The occupancy grid of a map's YAML file. Raises InputError if the file or its image is invalid."""
    if path.suffix.lower() in _IMAGES:
        raise InputError(f"{path}: this is a map's image; give its YAML file, {_yaml_for(path)}")
    file = YamlFile(path)
    known = set(MapSpec.model_fields)
    missing = {name for name, field in MapSpec.model_fields.items() if field.is_required()}
    missing -= {key.lower() for key in file.data}
    # Nav2 passes over keys that it does not know. One is refused here only if it may be a missing key, misspelt.
    if not missing:
        for key in [key for key in file.data if key.lower() not in known]:
            log.warning("%s", file.error((key,), "unknown key, passed over"))
            del file.data[key]
    spec = parse(MapSpec, file)
    try:
        shade, opaque = _read_image(beside(path, spec.image), spec.negate or spec.mode == "raw")
    except InputError as error:
        raise file.error(("image",), str(error)) from None
    values = _occupancy(shade, opaque, spec)
    layer = MapLayer(path.name, values[::-1], spec.resolution, spec.origin)
    free = ~(layer.taken.blocked | layer.unknown.blocked)[::-1]
    if not is_mask and (freed := np.count_nonzero(free & (np.abs(shade * 255 - _UNKNOWN_GREY) < 0.5))):
        cause = f"{spec.free_thresh:g} turns {freed:,} grey cells, which usually mean unknown, into free space"
        log.warning("%s", file.error(("free_thresh",), f"{cause}; 0.196 would keep them blocked"))
    return layer


def _yaml_for(image: Path) -> str:
    beside_it = (file for file in map(image.with_suffix, (".yaml", ".yml")) if file.is_file())
    return next((file.name for file in beside_it), "which names the image and has its resolution and origin")


def _read_image(path: Path, bright_is_taken: bool) -> tuple[Array, Array]:
    """Brightness from 0 to 1, and which pixels are opaque."""
    too_large = InputError(f"{path}: more than the limit of {limits.MAP_PIXELS:,} pixels")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            image = Image.open(path, formats=("PPM", "PNG", "BMP", "JPEG", "TIFF", "GIF"))
        with image:
            if image.width * image.height > limits.MAP_PIXELS:
                raise too_large
            if image.mode.startswith("I"):
                levels = np.asarray(image, dtype=np.float32)
                return levels / 65535, levels != image.info.get("transparency", -1)
            pixels = np.asarray(image.convert("RGBA"))
    except Image.DecompressionBombError:
        raise too_large from None
    except (OSError, ValueError, SyntaxError) as error:
        raise InputError(f"{path}: cannot be read as an image: {getattr(error, 'strerror', None) or error}") from None
    # Jazzy's map_server takes a colour's luma, and earlier ones its mean. What either blocks is blocked here.
    mean, luma = pixels[..., :3].mean(axis=2, dtype=np.float32), np.asarray(Image.fromarray(pixels).convert("L"))
    return (np.maximum if bright_is_taken else np.minimum)(mean, luma) / 255, pixels[..., 3] == 255


def _occupancy(shade: Array, opaque: Array, spec: MapSpec) -> Array:
    """The values that map_server would publish."""
    if spec.mode == "raw":
        percent = np.rint(shade * 255)
        return np.where(percent <= 100, percent, UNKNOWN).astype(np.int8)
    chance = shade if spec.negate else 1 - shade
    values = np.full(shade.shape, UNKNOWN, dtype=np.int8)
    if spec.mode == "scale":
        values[:] = np.rint(
            100 * np.clip((chance - spec.free_thresh) / (spec.occupied_thresh - spec.free_thresh), 0, 1)
        )
    values[chance <= spec.free_thresh] = 0
    values[chance >= spec.occupied_thresh] = 100
    values[~opaque] = UNKNOWN
    return values
