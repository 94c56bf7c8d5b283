#!/bin/bash
# A stand-in for Slurm, PBS and SGE, which acts as the command that it is called by. Jobs run on this machine.
# A job waits in the queue while the file `hold` exists. `refuse` and `down` make submitting and listing fail.
# Slurm has the clusters `home`, the default, and `far`. squeue and scancel see only the one that they ask.
# While `terse` exists, sbatch is a site's wrapper that names no cluster.
cd "$(dirname "$0")/.." || exit 1

read_options() {
    clusters=$SLURM_CLUSTERS
    eval set -- "$(getopt -q -o M:o:J:p:A:n:t:e: -l clusters:,cluster:,output:,parsable -- "$@")"
    while [ "$1" != -- ]; do
        case $1 in
        -M | --cluster*) clusters=$2 && shift ;;
        -o | --output) output=$2 && shift ;;
        --parsable) parsable=yes ;;
        *) shift ;;
        esac
        shift
    done
    operand=$2
}

choose_cluster() { # of several, `far` can start a job first
    case $clusters in
    "" | home) cluster=home ;;
    far | home,far | far,home | all) cluster=far ;;
    *) echo "error: No cluster '$clusters' known by database." >&2 && exit 1 ;;
    esac
}

case $(basename "$0") in
sbatch | qsub)
    if [ -e refuse ]; then echo "Batch job submission failed: Invalid account" >&2; exit 1; fi
    if [ "$KIND" = slurm ]; then
        eval "read_options $(sed -n 's/ #.*//; s/^#SBATCH //p' "$1" | tr '\n' ' ')"
        clusters=${SBATCH_CLUSTERS:-$clusters}
    fi
    choose_cluster
    id=$((101 + $(wc -l <submitted)))
    echo $id >>submitted
    cp "$1" job-$id.sh
    echo $cluster >job-$id.cluster
    case $KIND in slurm) output=${output:-slurm-%j.out} ;; pbs) output=echelonlab.e%j ;; sge) output=echelonlab.o%j ;; esac
    set -m # a process group for each job
    (
        while [ -e hold ]; do sleep 0.1; done
        bash job-$id.sh >"${output//%[jJ]/$id}" 2>&1
        mv queue/$id ended/
    ) >/dev/null 2>&1 </dev/null &
    echo $! >queue/$id
    case $KIND in
    slurm)
        if [ -e terse ]; then clusters=; fi
        if [ "$parsable" ]; then echo "$id${clusters:+;$cluster}"; else echo "Submitted batch job $id${clusters:+ on cluster $cluster}"; fi
        ;;
    pbs) echo "$id.server" ;;
    sge) echo "Your job $id (\"echelonlab\") has been submitted" ;;
    esac
    ;;
scancel | qdel)
    read_options "$@" && choose_cluster
    # scancel is silent about a job that the cluster does not have.
    if [ "$(cat "job-$operand.cluster")" != $cluster ]; then exit 0; fi
    mv "queue/$operand" ended/ && kill -KILL -- "-$(cat "ended/$operand")"
    ;;
squeue | qstat)
    echo >>listings
    if [ -e down ]; then echo "Unable to contact the controller" >&2; exit 1; fi
    read_options "$@" && choose_cluster
    if [ "$clusters" ]; then echo "CLUSTER: $cluster"; fi
    case $KIND in
    slurm) live="%s PD\n" over="" ;;
    pbs) live="%s.server echelonlab user 0 Q short\n" over="%s.server echelonlab user 0 C short\n" ;;
    sge) live="%s 0.5 echelonlab user qw 01/01/2026\n" over="%s 0.5 echelonlab user Eqw 01/01/2026\n" ;;
    esac
    for id in $(ls queue); do if grep -qx $cluster "job-$id.cluster"; then printf "$live" "$id"; fi; done
    for id in $(ls ended); do printf "$over" "$id"; done
    ;;
esac
