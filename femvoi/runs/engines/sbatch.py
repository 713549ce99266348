"""What sbatch is asked for, from the [cluster] keys and the user's environment.

sbatch lets each SBATCH_* variable override a script's line. Here a line that femvoi writes wins,
so the variables that stand for such a line are hidden, and the others serve as usual.
"""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from femvoi.study.keys.cluster import OWN_OPTIONS, Cluster

Options = dict[str, str | bool]  # by their long names; True for one that takes no value

_MEMORY = ("mem", "mem-per-cpu", "mem-per-gpu")  # of which sbatch takes one
_IRREGULAR = {  # the variables that are not named for their option
    "SBATCH_ARRAY_INX": "array",
    "SBATCH_BURST_BUFFER": "bb",
    "SBATCH_CPU_FREQ_REQ": "cpu-freq",
    "SBATCH_DEBUG": "verbose",
    "SBATCH_MEM_PER_NODE": "mem",
    "SBATCH_REQ_SWITCH": "switches",
    "SBATCH_SEGMENT_SIZE": "segment",
    "SBATCH_TIMELIMIT": "time",
    "SBATCH_WAIT4SWITCH": "switches",
}
_WHOLE_NAMES = ("container", "gpus", "gres", "mem", "time", "wait")  # which also begin longer ones


def options_of(cluster: Cluster) -> Options:
    options: Options = {"requeue": True}  # which a site may have off by default
    given = {"partition": cluster.partition, "account": cluster.account, "qos": cluster.qos}
    given |= {"mem": cluster.memory, "mem-per-cpu": cluster.memory_per_cpu}
    given["clusters"] = os.environ.get("SBATCH_CLUSTERS") or os.environ.get("SLURM_CLUSTERS")
    options |= {name: value for name, value in given.items() if value}
    for option in cluster.options:
        name, _, value = option.removeprefix("--").partition("=")
        options[name] = value or True
    if not {*options, *map(_option, os.environ)}.intersection(_MEMORY):
        options["mem"] = f"{2 * cluster.cpus}G"
    if options.get("mem") == "none":
        del options["mem"]
    return options


def in_script(options: Options) -> Options:
    """submitit quotes as for a shell, but sbatch takes a backslash as an escape even in quotes."""
    return {k: v.replace("\\", "\\\\") if isinstance(v, str) else v for k, v in options.items()}


@contextmanager
def environment_for(cluster: Cluster, options: Mapping[str, object]) -> Iterator[None]:
    """Also hides the allocation, if any, from which the new jobs are submitted."""
    from submitit.helpers import clean_env

    ours = {*OWN_OPTIONS, *options, "time", "clusters"}
    if cluster.memory or ours.intersection(_MEMORY):
        ours.update(_MEMORY)
    abbreviations = tuple(ours.difference(_WHOLE_NAMES))  # sbatch takes the start of a name too
    kept = {
        key: value
        for key, value in os.environ.items()
        if key.startswith(("SLURM_CONF", "SBATCH_"))
        and not (_option(key) in ours or _option(key).startswith(abbreviations))
    }
    with clean_env():
        os.environ.update(kept)
        yield


def _option(variable: str) -> str:
    """The option of sbatch that an environment variable stands for, or an empty string."""
    if not variable.startswith("SBATCH_"):
        return ""
    return _IRREGULAR.get(variable, variable.removeprefix("SBATCH_").lower().replace("_", "-"))
