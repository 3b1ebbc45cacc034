# GDS, fab files and their checks. It waits for the circuit, so that stopping here includes it.
rule layout:
    input:
        flow.spec("layout"),
        flow.results("board", "circuit"),
    output:
        flow.path("layout.json"),
        flow.path("layout.gds"),
        flow.path("ports.json"),
        flow.path("layout.svg"),
    log:
        flow.path("logs/layout.log"),
    params:
        key=flow.key("layout"),
    resources:
        mem_mb=2000,
        runtime=60,
    run:
        flow.step("layout", wildcards, log)
