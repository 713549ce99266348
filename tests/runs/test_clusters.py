"""What one real Slurm cannot show, with stand-ins for its commands; and the [cluster] keys."""

import os
from types import SimpleNamespace

import pytest

from femvoi import InputError, load_study
from femvoi.runs.engines import sbatch, squeue
from femvoi.study.keys.cluster import Cluster
from tests.runs.tiny import TINY, on_linux

# The job goes to the cluster of its script's line, unless a variable overrides that. squeue sees
# it only there, and heads its answer as Slurm's does.
SBATCH = r"""#!/bin/sh
line=$(sed -n 's/^#SBATCH --clusters=//p' "$1")
cluster=${SBATCH_CLUSTERS:-${SLURM_CLUSTERS:-$line}}
echo "$cluster" >>"$(dirname "$0")/jobs"
echo "Submitted batch job 77 on cluster $cluster"
"""
SQUEUE = r"""#!/bin/sh
cluster=$SLURM_CLUSTERS
for word; do case $word in --clusters=*) cluster=${word#*=} ;; esac; done
[ -n "$cluster" ] && echo "CLUSTER: $cluster"
grep -qsx "$cluster" "$(dirname "$0")/jobs" && echo "77 PENDING ReqNodeNotAvail, May be reserved"
exit 0
"""


@pytest.fixture
def commands(tmp_path, monkeypatch):
    folder = tmp_path / "bin"
    folder.mkdir()
    for name, text in {"sbatch": SBATCH, "squeue": SQUEUE, "srun": "", "sacct": ""}.items():
        (folder / name).write_text(text or "#!/bin/sh\n")
        (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
    return folder


@on_linux
@pytest.mark.parametrize("way", ["SBATCH_CLUSTERS", "SLURM_CLUSTERS", "key"])
def test_jobs_on_another_cluster_are_found_from_any_shell(way, cli, commands, monkeypatch):
    out = commands.parent / "run"
    command = ("run", TINY, "--out", out, "--executor", "slurm", "--detach", "--jobs", 1, "--json")
    with monkeypatch.context() as first_shell:
        first_shell.setenv(*(("SBATCH_CLUSTERS", "near") if way == "key" else (way, "far")))
        key = ("--set", 'cluster.options=["--clusters=far"]') * (way == "key")
        for _ in range(2):
            assert cli(*command, *key).json["jobs"] == {"77": "PENDING"}
    monkeypatch.setenv("SLURM_CLUSTERS", "near")
    assert cli(*command).json["reasons"] == {"77": "ReqNodeNotAvail, May be reserved"}
    assert "1 pending (ReqNodeNotAvail, May be reserved)" in cli("status", out).out
    assert (commands / "jobs").read_text() == "far\n"


TRANSIENT = """Priority Dependency QOSMaxJobsPerUserLimit QOSMaxGRESPerUser MaxCpuPerAccount
AssocMaxJobsLimit AssocGrpCpuLimit QOSGrpCPURunMinutesLimit QOSJobLimit Licenses"""
LASTING = """DependencyNeverSatisfied JobHeldUser PartitionTimeLimit QOSMaxWallDurationPerJobLimit
QOSMaxCpuPerJobLimit AssocGrpCPUMinutesLimit QOSGrpBillingMinutes AssocGrpWallLimit InvalidQOS"""


@on_linux
def test_which_jobs_need_someone_to_act(commands):
    cases = {f"PENDING {reason}": (reason, False) for reason in TRANSIENT.split()}
    cases |= {f"PENDING {reason}": (reason, True) for reason in LASTING.split()}
    cases |= {
        "RUNNING None": ("", False),
        "SUSPENDED None": ("", False),
        "STOPPED None": ("STOPPED", True),
        "SPECIAL_EXIT JobHeldUser": ("JobHeldUser", True),
        "RESV_DEL_HOLD ReservationDeleted": ("ReservationDeleted", True),
        "REQUEUE_HOLD BeginTime": ("REQUEUE_HOLD", True),
    }
    lines = [*(f"7_{task} {case}" for task, case in enumerate(cases)), "7_0 REVOKED None"]
    (commands / "squeue").write_text("#!/bin/sh\n" + "".join(f"echo {line}\n" for line in lines))
    run = SimpleNamespace(folder=commands.parent, fingerprint="")
    squeue.logs_of(run).mkdir()
    found = [(job.reason, job.is_held_up) for job in squeue.queued(run).values()]
    assert dict(zip(cases, found, strict=True)) == cases


@pytest.mark.parametrize(
    ("option", "variable", "hidden"),
    [
        ("--bb=x", "SBATCH_BURST_BUFFER", True),
        ("--cpu-freq=high", "SBATCH_CPU_FREQ_REQ", True),
        ("--switches=1@5", "SBATCH_REQ_SWITCH", True),
        ("--switches=1@5", "SBATCH_WAIT4SWITCH", True),
        ("--segment=2", "SBATCH_SEGMENT_SIZE", True),
        ("--constr=avx2", "SBATCH_CONSTRAINT", True),
        ("--gres=gpu", "SBATCH_GRES", True),
        ("--gres=gpu", "SBATCH_GRES_FLAGS", False),
        ("--exclusive", "SBATCH_BURST_BUFFER", False),
        ("--exclusive", "SBATCH_WAIT_ALL_NODES", False),
    ],
)
def test_a_variable_never_overrides_an_option(option, variable, hidden, monkeypatch):
    monkeypatch.setenv(variable, "1")
    cluster = Cluster(options=(option,))
    with sbatch.environment_for(cluster, sbatch.options_of(cluster)):
        assert (variable not in os.environ) == hidden


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"options": ["--constraint fast"]}, "--name=value"),
        ({"options": ["-Jmine"]}, "--name=value"),
        ({"options": ["--comment=a\ntouch ran"]}, "--name=value"),
        ({"options": "--exclusive"}, "should be a list"),
        ({"options": ["--job=mine"]}, "finds its jobs"),
        ({"options": ["--no-requeue"]}, "finds its jobs"),
        ({"options": ["--mem=1G"]}, "set cluster.memory$"),
        ({"options": ["--mem-per-c=1G"]}, "set cluster.memory_per_cpu"),
        ({"options": ["--cluster=far"]}, "--clusters=NAMES"),
        ({"memory": "1G", "memory_per_cpu": "1G"}, "this or memory"),
        ({"memory_per_cpu": 4}, "with its unit"),
    ],
)
def test_faults_in_the_keys(keys, cause):
    with pytest.raises(InputError, match=rf"cluster\.\w+: .*{cause}"):
        load_study(TINY, {f"cluster.{key}": value for key, value in keys.items()})
