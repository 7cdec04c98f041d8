"""Multi-Modal Learning MPC. The names in `__all__`, and `__version__`, are the whole public Python API."""

from importlib import import_module
from pkgutil import extend_path
from typing import Any

__version__ = "0.4.0"

# The generated messages are installed apart from a checkout.
__path__ = extend_path(__path__, __name__)

_HOMES = {
    "Cost": "task.costs",
    "MmLmpcError": "errors",
    "Model": "dynamics.models.custom",
    "Navigator": "navigator",
    "Rollout": "dynamics.trajectory",
    "learn": "api",
    "read_rollouts": "api",
}
__all__ = ["Cost", "MmLmpcError", "Model", "Navigator", "Rollout", "learn", "read_rollouts"]


def __getattr__(name: str) -> Any:
    # Lazily, so that importing a message does not load CasADi.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
