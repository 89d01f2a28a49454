"""Share a sweep's starts among cores, MPI ranks or the tasks of a Slurm array. The script stays the same.

One machine:  python run_scripts/6_go_to_a_cluster.py
MPI:          mpiexec -n 8 python run_scripts/6_go_to_a_cluster.py
Slurm:        plantvar slurm run_scripts/6_go_to_a_cluster.py --out results/runs/job --tasks 4 --time 0:10:00
              sbatch results/runs/job/job.sh

Each way resumes what another began, and `plantvar status OUT` shows what is done.
"""

import plantvar

TURBINES = [8, 10, 12]
EFFORT = 2
OUT = "results/runs/6_go_to_a_cluster"

sweep = plantvar.load_sweep(
    {
        "turbine": "iea-3.35mw",
        "wind": {"rose": "amalia", "directions": 72},
        "boundary": {"circle": 1000},  # m
        "study": "max-mean",
        "starts": 4,
        "effort": EFFORT,
        "sweep": {"layout": TURBINES},  # a case for each value
    }
)
# A Slurm task ends here once its share is done, unless it is the last to finish.
done = plantvar.run_sweep(sweep, out=OUT)

if plantvar.is_first_rank():  # every MPI rank gets the results, and one should print them
    for row in done.rows:
        print(f"{row['turbines']} turbines lose {row['best_wake_loss']:.1%} to wakes")
