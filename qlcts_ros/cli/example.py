"""`qlcts example`."""

from argparse import Namespace
from importlib.util import find_spec

from qlcts_ros.cli.run import run_nodes
from qlcts_ros.errors import InputError
from qlcts_ros.examples.trials import compare
from qlcts_ros.policy import Policy
from qlcts_ros.runs import configure


def execute(options: Namespace) -> None:
    """Start a third-party simulator beside a scenario's nodes, then try the policy on it."""
    name, package = options.scenario, options.scenario.partition("_")[0]
    if find_spec(package) is None:
        raise InputError(
            f'this example needs {package}; install the extra: pip install ".[examples]"'
        )
    scenario = configure(name, options.duration, options.seed, options.policy)
    folder = run_nodes(scenario, [*scenario.nodes, name], options)
    assert folder is not None
    costs = compare(scenario, Policy.load(options.policy or folder / "policy.json"))
    listed = ", ".join(f"{label} {cost:.4g}" for label, cost in costs.items())
    excess = costs["learned"] / costs["LQR"] - 1
    print(f"{'cost on new upsets':<21}{listed} (learned against LQR: {excess:+.2%})")
