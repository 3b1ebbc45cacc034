"""From a beam spec to a board. docs/workflow.md lists the ways to run it."""

from pathlib import Path

from bfnflow.workflow.folder import CURRENT
from bfnflow.workflow.plan import plan_for

flow = plan_for(workflow, default_spec=Path(workflow.basedir, "configs/flat_top_2x6.yaml"))


wildcard_constraints:
    design="[^/]+",
    ports=r"\d+",


rule all:
    input:
        flow.targets(),


# The same, with the copper tuned and verified by the field solver.
rule em:
    input:
        flow.targets(),


include: "rules/spec.smk"
include: "rules/synthesis.smk"
include: "rules/circuit.smk"
include: "rules/production.smk"
include: "rules/layout.smk"
include: "rules/em.smk"
include: "rules/measurement.smk"
include: "rules/report.smk"


onstart:
    flow.begin()


onerror:
    flow.compare()
