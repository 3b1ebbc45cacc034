# The share of a production run that meets the spec.
rule production:
    input:
        flow.spec("yield"),
        flow.results("synthesis", "trim"),
    output:
        flow.path("yield.json"),
    log:
        flow.path("logs/yield.log"),
    params:
        key=flow.key("yield"),
    resources:
        mem_mb=1000,
        runtime=60,
    run:
        flow.step("yield", wildcards, log)
