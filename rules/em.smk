# Tuning and verification with the field solver.
from bfnflow.workflow.rounds import PLAN, SOLVED, Rounds

rounds = Rounds(flow, checkpoints)


wildcard_constraints:
    round=r"\d+",
    piece=r"\d+",


# Judge the last round's copper, redraw it, and list the pieces that the cache lacks.
checkpoint em_plan:
    input:
        flow.spec("tune"),
        flow.results("synthesis", "trim"),
        rounds.before,
    output:
        flow.path(PLAN),
    log:
        flow.path("logs/em/round{round}-plan.log"),
    params:
        key=flow.key("tune"),
    resources:
        mem_mb=2000,
        runtime=60,
    run:
        flow.run("bfnflow.workflow.em_steps:plan", wildcards, log, wildcards.round)


# One piece. Its solution goes to the cache, which Snakemake does not know of and so never clears.
rule em_solve:
    input:
        flow.path(PLAN),
    output:
        flow.path(SOLVED),
    log:
        flow.path("logs/em/round{round}-piece{piece}.log"),
    resources:
        mem_mb=rounds.memory_mb,
        runtime=120,
    run:
        flow.run(
            "bfnflow.workflow.em_steps:solve",
            wildcards,
            log,
            wildcards.round,
            wildcards.piece,
            workflow.resource_settings.nodes or workflow.cores,
        )


# The board of the best round.
rule tune:
    input:
        flow.spec("tune"),
        rounds.last,
    output:
        flow.path("em/board.json"),
    log:
        flow.path("logs/tune.log"),
    params:
        key=flow.key("tune"),
    resources:
        mem_mb=500,
        runtime=10,
    run:
        flow.run("bfnflow.workflow.em_steps:tune", wildcards, log)


# The field solution of the exported copper, or the user's own in its place.
rule em_verify:
    input:
        flow.spec("em"),
        flow.results("board", "layout"),
    output:
        flow.path("em.json"),
    log:
        flow.path("logs/em.log"),
    params:
        key=flow.key("em"),
    resources:
        mem_mb=2000,
        runtime=60,
    run:
        flow.run("bfnflow.workflow.em_steps:conclude", wildcards, log)
