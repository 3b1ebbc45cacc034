# Store the validated spec, and clear out the results that no longer belong to it.
rule spec:
    localrule: True
    output:
        flow.path("spec.json"),
        flow.path(CURRENT),
    log:
        flow.path("logs/spec.log"),
    params:
        key=flow.key("report"),
    run:
        flow.store_spec(wildcards)
