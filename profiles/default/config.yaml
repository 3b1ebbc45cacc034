# Snakemake reads this profile unasked, as it lies beside the Snakefile.
cores: all
scheduler: greedy
keep-going: true
rerun-incomplete: true
# Each job starts one lean process itself, so a second Snakemake for it would only cost time.
force-use-threads: true
# The workflow locks each results folder in a way that a killed run does not leave behind.
nolock: true
