# bfnflow run SPEC --profile slurm, or snakemake --profile workflow/profiles/slurm
# The nodes must see the same Python environment and results folder as the submitting host.
# For a partition or an account, copy this folder, fill them in, and give the copy to --profile.
executor: slurm
jobs: 50
latency-wait: 60
# sacct, the default, never answers on a cluster that keeps no accounts.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 10
default-resources:
  mem_mb: 2000
  runtime: 60
  # slurm_partition: short
  # slurm_account: antennas
