"""docs/topics.md against the running nodes."""

import re

from manual import keys, section

from qlcts_ros.scenario import load_scenario

BUILT_IN = {"/rosout", "/parameter_events"}


def test_topics_services_and_diagnostics(ros):
    ros.start(load_scenario("hardware"), "bridge", "controller", "learner")
    ros.start(load_scenario("f16_regulation").with_values(plant={"rate": 10}), "plant")
    values = set()
    for node in ("bridge", "controller", "learner", "plant"):
        values |= set(ros.diagnosed(f"/{node}")) - {"message"}
    assert values == keys("topics", "Diagnostics")

    rows = re.findall(r"^\| `/?(.*?)` \| `(.*?)` \|", section("topics", "Topics"), re.MULTILINE)
    topics = {(name, *kinds) for name, kinds in ros.node.get_topic_names_and_types()}
    assert {each for each in topics if each[0] not in BUILT_IN} == {(f"/{n}", k) for n, k in rows}
    services = ros.node.get_service_names_and_types()
    triggers = {name[1:] for name, kinds in services if kinds == ["std_srvs/srv/Trigger"]}
    assert triggers == keys("topics", "Services")
