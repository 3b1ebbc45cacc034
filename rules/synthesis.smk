# Find the cascade of couplers.
rule synthesis:
    input:
        flow.spec("synthesis"),
    output:
        flow.path("synthesis.json"),
    log:
        flow.path("logs/synthesis.log"),
    params:
        key=flow.key("synthesis"),
    resources:
        mem_mb=1000,
        runtime=120,
    run:
        flow.step("synthesis", wildcards, log)
