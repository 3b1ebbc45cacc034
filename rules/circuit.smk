# Size and place the parts, and trim them on the circuit model.
rule trim:
    input:
        flow.spec("trim"),
        flow.results("synthesis"),
    output:
        flow.path("untuned/board.json"),
    log:
        flow.path("logs/trim.log"),
    params:
        key=flow.key("trim"),
    resources:
        mem_mb=2000,
        runtime=60,
    run:
        flow.step("trim", wildcards, log)


# The board that is built: the trimmed one, or the one that the field solver tuned.
rule board:
    localrule: True
    input:
        flow.spec("board"),
        flow.chosen_board,
    output:
        flow.path("board.json"),
    log:
        flow.path("logs/board.log"),
    params:
        key=flow.key("board"),
    run:
        flow.choose_board(wildcards)


# The S-parameters of that board.
rule circuit:
    input:
        flow.spec("circuit"),
        flow.results("board"),
    output:
        flow.path("circuit.s{ports}p"),
    log:
        flow.path("logs/circuit-{ports}-port.log"),
    params:
        key=flow.key("circuit"),
    resources:
        mem_mb=2000,
        runtime=60,
    run:
        flow.step("circuit", wildcards, log)
