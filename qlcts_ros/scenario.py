"""One ROS 2 parameter file that drives `ros2 launch`, `qlcts run` and `qlcts simulate`."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from qlcts_ros.channels import Channels
from qlcts_ros.errors import InputError, suggestion
from qlcts_ros.files import read_text
from qlcts_ros.loop.bridge import Bridge
from qlcts_ros.loop.controller import Controller
from qlcts_ros.loop.learner import Learner
from qlcts_ros.loop.plant import Plant
from qlcts_ros.options import Options
from qlcts_ros.settings import (
    SECTIONS,
    BridgeSettings,
    ControllerSettings,
    LearnerSettings,
    PlantSettings,
    SharedSettings,
)

EVERY_NODE = "/**"
NOTHING = ("", "~", "null")


@dataclass(frozen=True, eq=False)
class Scenario:
    """The checked settings of every node. With no plant or bridge, the plant runs elsewhere."""

    name: str
    shared: SharedSettings
    controller: ControllerSettings
    learner: LearnerSettings
    plant: PlantSettings | None = None
    bridge: BridgeSettings | None = None

    def __post_init__(self) -> None:
        """Build each node's loop object once, so that a mistake shows before any node starts."""
        if self.plant and self.bridge:
            raise InputError("the bridge stands in for the plant; keep one of the two sections")
        loops: dict[str, Any] = {
            "plant": Plant,
            "controller": Controller,
            "learner": Learner,
            "bridge": Bridge,
        }
        channels = self.channels
        for node in self.nodes:
            try:
                loops[node](channels, getattr(self, node))
            except InputError as error:
                raise InputError(f"{node}: {error}") from None

    @property
    def channels(self) -> Channels:
        """The names and limits of the signals."""
        return self.shared.channels()

    @property
    def nodes(self) -> list[str]:
        """The nodes that this scenario starts."""
        return [node for node in SECTIONS if getattr(self, node)]

    def with_values(self, **sections: Mapping[str, object]) -> "Scenario":
        """Return the scenario with some settings changed; a value of None changes nothing."""
        changed = {
            name: replace(getattr(self, name), **{k: v for k, v in values.items() if v is not None})
            for name, values in sections.items()
            if getattr(self, name)
        }
        return replace(self, **changed)

    def parameter_file(self) -> str:
        """Return the settings in the narrow form that ROS 2 itself reads."""
        groups = {EVERY_NODE: self.shared} | {f"/**/{n}": getattr(self, n) for n in self.nodes}
        tree = {
            key: {"ros__parameters": values}
            for key, group in groups.items()
            if (values := ros_values(group))
        }
        return json.dumps(tree, indent=1, ensure_ascii=False)


def ros_values(group: Options) -> dict[str, object]:
    """Return the settings that differ from their defaults, with matrices as text."""
    values: dict[str, object] = {}
    for name, declared in group.declared().items():
        value = getattr(group, name)
        if isinstance(value, np.ndarray):
            rows = value.tolist()
            values[name] = (
                rows if value.ndim == 1 else "; ".join(" ".join(map(repr, r)) for r in rows)
            )
        elif value != declared.default:
            values[name] = value
    return values


def shipped() -> dict[str, Path]:
    """Return the shipped scenarios: beside the package in a checkout, else under `share/`."""
    package = Path(__file__).resolve().parent
    places = [package.parent / "config"] if (package.parent / "package.xml").exists() else []
    places += [parent / "share/qlcts_ros/config" for parent in package.parents]
    folder = next((place for place in places if place.is_dir()), package)
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def load_scenario(name_or_path: str | Path) -> Scenario:
    """Load a shipped scenario or a file. Raises `InputError`, in one line that names the file."""
    path, known = Path(name_or_path).expanduser(), shipped()
    if not path.is_file() and str(path) in known:
        path = known[str(path)]
    elif not path.exists() and not path.suffix and len(path.parts) < 2:
        raise InputError(
            f"no file or shipped scenario '{name_or_path}'; {suggestion(path.name, known)}"
        )
    text = read_text(path, "scenario")
    try:
        return _scenario(path.stem, _sections(text))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


class _TextLoader(yaml.BaseLoader):
    """Leaves every scalar as text, so that `y` is a name and `1e-3` becomes a number later."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = []
        for key, _ in node.value:
            if key.value in seen:
                raise InputError(f"line {key.start_mark.line + 1}: '{key.value}' is given twice")
            seen.append(key.value)
        return super().construct_mapping(node, deep)


def _sections(text: str) -> dict[str, dict[str, object]]:
    try:
        tree = yaml.load(text, _TextLoader)
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        raise InputError(f"{line}not valid YAML: {error.problem}") from None
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"not valid YAML: {str(error).splitlines()[0]}") from None
    if not isinstance(tree, dict):
        raise InputError(f"a scenario starts with '{EVERY_NODE}:' and 'ros__parameters:' under it")
    sections: dict[str, dict[str, object]] = {}
    for key, body in tree.items():
        name = key if key == EVERY_NODE else key.rsplit("/", 1)[-1]
        if name != EVERY_NODE and name not in SECTIONS:
            choices = [EVERY_NODE, *(f"/**/{node}" for node in SECTIONS)]
            raise InputError(f"unknown section '{key}'; {suggestion(key, choices)}")
        if name in sections:
            raise InputError(f"there are two sections for the {name}")
        if not isinstance(body, dict) or list(body) != ["ros__parameters"]:
            raise InputError(f"section '{key}' must hold 'ros__parameters:' and nothing beside it")
        values = body["ros__parameters"] or {}
        if not isinstance(values, dict):
            raise InputError(f"'ros__parameters' of '{key}' must hold lines of 'key: value'")
        sections[name] = {k: None if v in NOTHING else v for k, v in values.items()}
        sections[name].pop("use_sim_time", None)  # stamps are the only clock in any case
    return sections


def _scenario(name: str, sections: dict[str, dict[str, object]]) -> Scenario:
    common = sections.get(EVERY_NODE, {})
    nodes = [node for node in SECTIONS if node in sections or node in {"controller", "learner"}]
    homes = {key: f"/**/{node}" for node, kind in SECTIONS.items() for key in kind.declared()}
    homes |= dict.fromkeys(SharedSettings.declared(), EVERY_NODE)
    for section, values in sections.items():
        readers: list[type[Options]] = [SharedSettings, *map(SECTIONS.__getitem__, nodes)]
        readers = readers if section == EVERY_NODE else [SECTIONS[section]]
        allowed = [key for reader in readers for key in reader.declared()]
        for key in (key for key in values if key not in allowed):
            hint = f"it belongs under '{homes[key]}'" if key in homes else suggestion(key, allowed)
            raise InputError(f"unknown key '{key}' in section '{section}'; {hint}")
    groups: dict[str, Any] = {
        node: SECTIONS[node].pick(common | sections.get(node, {})) for node in nodes
    }
    return Scenario(name, SharedSettings.pick(common), **groups)
