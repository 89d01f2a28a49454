"""Where a study's tasks run: in this process, in local workers, on MPI ranks or in a Slurm array."""
