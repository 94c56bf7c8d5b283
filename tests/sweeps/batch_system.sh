#!/bin/bash
# A stand-in for Slurm, PBS and SGE, which acts as the command that it is called by. Jobs run on this machine.
# A job waits in the queue while the file `hold` exists. `refuse` and `down` make submitting and listing fail.
cd "$(dirname "$0")/.." || exit 1
case $(basename "$0") in
sbatch | qsub)
    if [ -e refuse ]; then echo "Batch job submission failed: Invalid account" >&2; exit 1; fi
    id=$((101 + $(wc -l <submitted)))
    echo $id >>submitted
    cp "$1" job-$id.sh
    case $KIND in slurm) output=slurm-$id.out ;; pbs) output=echelonlab.e$id ;; sge) output=echelonlab.o$id ;; esac
    set -m # a process group for each job
    (
        while [ -e hold ]; do sleep 0.1; done
        bash job-$id.sh >$output 2>&1
        mv queue/$id ended/
    ) >/dev/null 2>&1 </dev/null &
    echo $! >queue/$id
    case $KIND in
    slurm) echo "Submitted batch job $id" ;;
    pbs) echo "$id.server" ;;
    sge) echo "Your job $id (\"echelonlab\") has been submitted" ;;
    esac
    ;;
scancel | qdel)
    kill -KILL -- "-$(cat "queue/$1")" && mv "queue/$1" ended/
    ;;
squeue | qstat)
    echo >>listings
    if [ -e down ]; then echo "Unable to contact the controller" >&2; exit 1; fi
    case $KIND in
    slurm) live="%s PD\n" over="" ;;
    pbs) live="%s.server echelonlab user 0 Q short\n" over="%s.server echelonlab user 0 C short\n" ;;
    sge) live="%s 0.5 echelonlab user qw 01/01/2026\n" over="%s 0.5 echelonlab user Eqw 01/01/2026\n" ;;
    esac
    for id in $(ls queue); do printf "$live" "$id"; done
    for id in $(ls ended); do printf "$over" "$id"; done
    ;;
esac
