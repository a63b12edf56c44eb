from validation.common import run_scripts

run_scripts("benchmarks")
