"""What the Snakemake rules stand on: stages, results folders and jobs."""
