import argparse
import re
from itertools import product

import pytest

from bfnflow.errors import InputError
from bfnflow.measurement.command import add_arguments, options_from
from bfnflow.measurement.names import ports_in_name
from bfnflow.measurement.plan import PLAN, write_plan
from bfnflow.spec import load_spec


@pytest.mark.parametrize("analyser", ["two-port", "four-port"])
@pytest.mark.parametrize("name", ["paper_2x6", "limit_1x8", "limit_3x8"])
def test_the_plan_covers_every_path_and_terminates_every_idle_port(configs, tmp_path, name, analyser):
    spec = load_spec(configs / f"{name}.yaml")
    write_plan(spec, None, tmp_path)
    section = (tmp_path / PLAN).read_text().split(f"## With a {analyser}")[1].split("\n## ")[0]
    covered = set()
    for stem, cell, loads in re.findall(r"\| (P\w+)\.s\dp \| (.*?) \| (.*?) \|", section):
        ports = [int(port) for port in cell.split(",")]
        assert ports_in_name(stem, len(ports), spec.ports) == tuple(ports)
        spans = [[int(end) for end in span.split("-")] for span in loads.split(",")]
        idle = [port for span in spans for port in range(span[0], span[-1] + 1)]
        assert sorted(ports + idle) == list(range(1, spec.ports + 1))
        covered |= set(product(ports, ports))
    assert covered >= set(product(range(1, spec.inputs + 1), range(spec.inputs + 1, spec.ports + 1)))


def parsed(*words):
    parser = argparse.ArgumentParser()
    add_arguments(parser)
    return options_from(parser.parse_args(words))


def test_only_the_flags_that_are_given_override_the_spec():
    options = parsed("--phase-deg", "3", "--port-delay-ps", "40,50.5")
    assert options.model_dump(exclude_unset=True) == {"phase_deg": 3, "port_delay_ps": (40, 50.5)}


@pytest.mark.parametrize(
    "words", [("--phase-deg", "nan"), ("--amplitude-db", "-1"), ("--port-delay-ps", "1", "--thru-2x", "a")]
)
def test_a_bad_flag_is_named(words):
    with pytest.raises(InputError, match=words[0]):
        parsed(*words)
