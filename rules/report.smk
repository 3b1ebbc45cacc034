rule report:
    input:
        flow.spec("report"),
        flow.results("synthesis", "circuit", "yield", "layout", "plan", "em", "check"),
    output:
        flow.path("report.html"),
    log:
        flow.path("logs/report.log"),
    params:
        key=flow.key("report"),
    resources:
        mem_mb=1000,
        runtime=30,
    run:
        flow.step("report", wildcards, log)


# One row for each design of a run that has several.
rule comparison:
    localrule: True
    input:
        flow.design_targets(),
    output:
        flow.order.comparison(),
    log:
        Path(flow.order.root, "logs/comparison.log"),
    params:
        key=flow.comparison_key(),
    run:
        flow.compare()
