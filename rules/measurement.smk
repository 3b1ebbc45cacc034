# Which ports to measure, and what to call the files.
rule plan:
    input:
        flow.spec("plan"),
        flow.results("board"),
    output:
        flow.path("measurement-plan.md"),
    log:
        flow.path("logs/plan.log"),
    params:
        key=flow.key("plan"),
    resources:
        mem_mb=500,
        runtime=10,
    run:
        flow.step("plan", wildcards, log)


# Compare the measurements that the spec names with the design.
rule check:
    input:
        flow.spec("check"),
        flow.results("synthesis", "trim", "board"),
    output:
        flow.path("check.json"),
    log:
        flow.path("logs/check.log"),
    params:
        key=flow.key("check"),
    resources:
        mem_mb=2000,
        runtime=60,
    run:
        flow.step("check", wildcards, log)
